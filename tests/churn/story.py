"""What happened in one run, line by line, and what went wrong in it."""
import time


class Fault(Exception):
    """A host is at fault. The words are the users, groups and host whose lines of the story bear on it."""

    def __init__(self, sentence, words):
        super().__init__(sentence)
        self.words = words


class Stuck(Exception):
    """The servers themselves would not go on, which says nothing about the hosts."""


class Story:
    def __init__(self, path, keep_going):
        self.lines, self.file = [], open(path, "w", buffering=1)
        self.keep_going, self.faults = keep_going, []
        self.first_line, self.last_line = 0, None

    def begin_again(self):
        if not self.faults:
            self.first_line = len(self.lines)

    def blame(self, fault):
        self.faults.append(fault)
        self.last_line = self.last_line or len(self.lines)
        self.tell(f"FAULT: {fault}", [])
        if not self.keep_going:
            raise fault

    def tell(self, sentence, about=None):
        now = time.time()
        line = f"{time.strftime('%H:%M:%S', time.gmtime(now))}.{int(now % 1 * 1000):03} {sentence}"
        self.lines.append((line, about))
        print(line, file=self.file)

    def retell(self, words):
        """From when all last agreed before the first fault, up to that fault."""
        lines = self.lines[self.first_line : self.last_line]
        return "\n".join(line for line, about in lines if about is None or set(about) & words)
