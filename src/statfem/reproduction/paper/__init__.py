"""The tables and figures of Narouie, Wessels and Römer, "Inferring displacement fields from sparse measurements
using the statistical finite element method", doi:10.1016/j.ymssp.2023.110574, from the cases `bar` and `plate`."""
