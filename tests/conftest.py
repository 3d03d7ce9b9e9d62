import os

# Tests run in several processes, some under mpirun, so threads would only compete.
os.environ.setdefault("OMP_NUM_THREADS", "1")
