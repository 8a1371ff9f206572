"""A Windows job object, which holds a process's descendants even after their parents have died."""

# mypy: disable-error-code="attr-defined"

import ctypes
import os
import struct
from ctypes import c_void_p

_PROCESS_LIST, _EXTENDED_LIMITS = 3, 9  # JOBOBJECTINFOCLASS
_DIE_ON_UNHANDLED_EXCEPTION = 0x400  # rather than wait for someone to close a dialog
_KILL_ON_JOB_CLOSE = 0x2000
_MOST_PROCESSES = 4096
_LIMITS = "qqINNINII6Q4N"  # JOBOBJECT_EXTENDED_LIMIT_INFORMATION, with the flags third
_LIST = f"II{_MOST_PROCESSES}N"  # JOBOBJECT_BASIC_PROCESS_ID_LIST


class JobObject:
    """Takes in this process and all that it will start. They end when it does, however it does."""

    def __init__(self) -> None:
        kernel = self._kernel = ctypes.WinDLL("kernel32", use_last_error=True)
        kernel.CreateJobObjectW.restype = kernel.GetCurrentProcess.restype = c_void_p
        job = self._handle = c_void_p(kernel.CreateJobObjectW(None, None))
        flags = _KILL_ON_JOB_CLOSE | _DIE_ON_UNHANDLED_EXCEPTION
        limits = struct.pack(_LIMITS, 0, 0, flags, *[0] * 16)
        if not (
            kernel.SetInformationJobObject(job, _EXTENDED_LIMITS, limits, len(limits))
            and kernel.AssignProcessToJobObject(job, c_void_p(kernel.GetCurrentProcess()))
        ):
            raise ctypes.WinError(ctypes.get_last_error())

    def others(self) -> list[int]:
        """The ids of its running processes, but for this one."""
        answer = ctypes.create_string_buffer(struct.calcsize(_LIST))
        query = self._kernel.QueryInformationJobObject
        query(self._handle, _PROCESS_LIST, answer, len(answer), None)
        _, count, *ids = struct.unpack(_LIST, answer.raw)
        return [pid for pid in ids[:count] if pid != os.getpid()]
