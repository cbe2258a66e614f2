import os

# Each test process gets one core, and threads in BLAS would only fight over it.
for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(name, "1")
