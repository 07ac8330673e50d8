"""What happened in one run, line by line, and the ways in which a run ends early."""
import time


class Fault(Exception):
    """A host is at fault. Lines of the story that have none of the words, but are about someone, can be left out."""

    def __init__(self, sentence, words=None):
        super().__init__(sentence)
        self.words = words


class Stuck(Exception):
    """The servers themselves would not go on, which says nothing about the hosts."""


class Story:
    def __init__(self, path):
        self.lines, self.file = [], open(path, "w", buffering=1)

    def tell(self, sentence, about=None):
        now = time.time()
        line = f"{time.strftime('%H:%M:%S', time.gmtime(now))}.{int(now % 1 * 1000):03} {sentence}"
        self.lines.append((line, about))
        print(line, file=self.file)

    def retell(self, words):
        return "\n".join(line for line, about in self.lines if about is None or words is None or set(about) & words)
