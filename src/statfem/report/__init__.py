"""Results for people: findings, figures and the page."""
