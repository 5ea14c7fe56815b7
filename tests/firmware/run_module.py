"""Run one module's tests with no framework: `micropython -m tests.firmware.run_module NAME`."""

import sys

module = __import__(sys.argv[1], None, None, ["*"])
for name in sorted(dir(module)):
    if name.startswith("test_"):
        getattr(module, name)()
        print(sys.implementation.name, "passed", name)
