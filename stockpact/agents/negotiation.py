"""Talks between the agents, held on the model's kind of clock: one time unit a round."""

from dataclasses import replace

from stockpact.agents.firm import Firm
from stockpact.agents.model import ChainModel
from stockpact.sim.bargaining import Move, Protocol, Stance
from stockpact.sim.chain.chain import Chain
from stockpact.sim.clock import Clock, Process
from stockpact.sim.course import Course
from stockpact.sim.streams import Lanes


def negotiate(chain: Chain, protocol: Protocol, stances: dict[str, Stance]) -> list[Move]:
    """Let the agents of `chain` take turns until a move is final. Returns the log."""
    course = Course(replace(chain, run_in=0, stagger=0), Lanes(0, 0, 1, lookahead=1))
    model = ChainModel(course)
    speakers = protocol.speakers({name: firm.role for name, firm in model.firms.items()})
    parties = [model.firms[name] for name in speakers]
    for firm in parties:
        firm.strategy = protocol.strategy(stances[firm.name], speakers)
    clock = Clock()
    log: list[Move] = []
    clock.start(_take_turns(clock, parties, log))
    clock.run()
    course.network.release()
    return log


def _take_turns(clock: Clock, parties: list[Firm], log: list[Move]) -> Process:
    turn = 0
    while True:
        turn = min(firm.strategy.next_turn(turn) for firm in parties)
        yield clock.timeout(turn - clock.now)
        speaker = parties[(turn - 1) % len(parties)]
        log.append(speaker.strategy.move(turn, log))
        if log[-1].final:
            return
