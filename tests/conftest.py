import gc
import os
import shutil
import tempfile


def pytest_configure(config):
    config.addinivalue_line(
        "markers", "sanitize: also run with generated code under AddressSanitizer and UBSan"
    )
    os.environ.setdefault("MPLBACKEND", "Agg")
    # Two workers fill two cores, so a spinning BLAS thread only takes time from the other.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.setdefault("SYMCG_CHECK_GRAPH", "1")
    gc.set_threshold(50_000)  # SymPy's many lasting objects make each collection slow
    # One empty cache for the run. xdist's workers start later, and so inherit it.
    if not os.environ.get("SYMCG_CACHE_DIR"):
        folder = os.environ["SYMCG_CACHE_DIR"] = tempfile.mkdtemp(prefix="symcg-tests-")
        config.add_cleanup(lambda: shutil.rmtree(folder, ignore_errors=True))
