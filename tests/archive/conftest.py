from pathlib import Path

import pytest
from archive.archives import Site


@pytest.fixture
def site(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> Site:
    monkeypatch.delenv("FAULTLOC_MODEL", raising=False)
    return Site(tmp_path)


@pytest.fixture
def in_process(monkeypatch: pytest.MonkeyPatch) -> list[str]:
    """Does the workers' work here, and lists the files that they read."""
    from faultcli.archive import processes, spread, work

    read, guarded_read = [], work.guarded_read

    class Inline:
        count = 1

        def __init__(self, job, count):
            self.job, self.done = job, []

        def submit(self, ticket, task, items):
            self.done.append((ticket, spread.run_share(self.job, task, items)))

        def finished(self):
            return self.done.pop(0)

        def close(self):
            pass

    monkeypatch.setattr(processes, "Processes", Inline)
    monkeypatch.setattr(work, "guarded_read", lambda path, models: read.append(path) or guarded_read(path, models))
    return read
