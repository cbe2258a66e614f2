"""Material laws. They know no mesh."""
