"""Mixtures of all features, through every command. More seeds make a larger campaign."""

import every_command
import generating
import mixtures
import pytest

import stockpact


@pytest.mark.parametrize("seed", range(5))
def test_every_command_agrees_with_the_plain_simulator(seed):
    every_command.check_certain(mixtures.with_contracts(seed), seed)


@pytest.mark.parametrize("command", every_command.COMMANDS)
def test_a_mixture_with_chance_gives_a_sound_result(command, brief_search, tmp_path):
    seed, priced = 3, command is every_command.validate
    scenario = mixtures.with_formulas(0) if priced else mixtures.with_chance(seed)
    folder = tmp_path if command is every_command.run else None
    assert every_command.check_command(command, scenario, seed, folder) is None


@pytest.mark.parametrize("seed", [0, 2])
def test_formulas_and_orders_allow_for_contracts(seed):
    scenario = mixtures.with_formulas(seed)
    case = every_command.strict(stockpact.run(scenario, jobs=1))["cases"]["base"]
    assert case["analytic"]["formula_holds"]
    every_command.check_money(case)
    every_command.check_stakes(scenario)


def test_a_damaged_mixture_loads_or_is_refused_by_key():
    refused = 0
    for seed in range(100):
        try:
            stockpact.load(generating.damaged(mixtures.with_chance(seed // 4), seed))
        except stockpact.InputError as error:
            assert error.key
            refused += 1
    assert 50 < refused < 100
