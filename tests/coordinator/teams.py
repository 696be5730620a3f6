"""A team of several actors in this process, whose letters a test can lose, repeat or hold back."""

from concurrent.futures import FIRST_EXCEPTION, Future, ThreadPoolExecutor, wait

from distreach.backends.team import even_shares
from distreach.coordinator import recruiting
from distreach.transport.mail import Mail
from distreach.worker.actor import Actor
from distreach.worker.state import Seat


class Post:
    def __init__(self, actor, mails):
        self._actor, self._mails = actor, mails
        self.closed = False

    def send(self, peer, pieces):
        self._mails[peer].deliver(b"".join(pieces))

    def ask_sent(self, peer):
        if self.closed:
            raise EOFError("the team has ended")
        sent = Future()
        sent.set_result(self._mails[peer].letters_to(self._actor))
        return sent


class ThreadTeam:
    def __init__(self, shares, max_memory=None, spill=None):
        count, mails = len(shares), []
        self.shares, self.hosts = shares, ["here"] * count
        self._posts = [Post(actor, mails) for actor in range(count)]
        mails += [Mail(actor, count, post) for actor, post in enumerate(self._posts)]
        self._actors = [
            Actor(Seat(a, shares, max_memory, spill, count), mails[a]) for a in range(count)
        ]
        self._threads = ThreadPoolExecutor(count)

    def ask(self, commands, watch):
        obeying = {
            actor: self._threads.submit(self._actors[actor].obey, command)
            for actor, command in commands.items()
        }
        for done in wait(obeying.values(), return_when=FIRST_EXCEPTION).done:
            done.result()
        return {actor: future.result() for actor, future in obeying.items()}

    def outgrown(self):
        return False

    def close(self):
        for post in self._posts:
            post.closed = True
        self._threads.shutdown()
        for actor in self._actors:
            actor.close()


def allow_actors_on_threads(monkeypatch):
    """Give settings that name both threads and actors, which users cannot, such a team."""
    real = recruiting.recruiter

    def recruiter(settings, *rest):
        if settings.backend != "threads" or (settings.actors or 1) == 1:
            return real(settings, *rest)
        shares = even_shares(settings.workers, settings.actors)
        return lambda _: ThreadTeam(shares, settings.max_memory, settings.spill)

    monkeypatch.setattr(recruiting, "recruiter", recruiter)
