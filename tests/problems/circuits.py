"""Everyday circuits and mechanisms, from which seeded tolerance designs are drawn."""

import itertools
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from disopt_legacy import Condition, Part, e_series

from .enumeration import Problem, prices, stock

TAU = 2 * np.pi
# What a circuit gives: its response; its parts, at values that work; and for each output "=" if it
# has both limits, "<" for an upper one and ">" for a lower one.
Circuit = tuple[Callable[..., Any], dict[str, Part | Condition], str]


def resistor(value: float, series: int = 24, span: float = 30, **more: Any) -> Part:
    offers = {0.1: 0.25, 0.5: 0.05, 1: 0.012} if series == 96 else {0.5: 0.08, 1: 0.015, 5: 0.005}
    return Part(value, e_series(series, value / span, value * span), tolerance=offers, **more)


def capacitor(value: float, series: int = 6, span: float = 15, **more: Any) -> Part:
    offers = {1: 0.45, 2: 0.2, 5: 0.07, 10: 0.03}
    return Part(value, e_series(series, value / span, value * span), tolerance=offers, **more)


def inductor(value: float, span: float = 15) -> Part:
    offers = {2: 0.4, 5: 0.15, 10: 0.08}
    return Part(value, e_series(12, value / span, value * span), tolerance=offers)


def decibels(gain: Any) -> Any:
    return 20 * np.log10(abs(gain))


def regulator() -> Circuit:
    """The output and the idle current of an adjustable regulator."""

    def response(top: Any, foot: Any, reference: Any, leak: Any) -> Any:
        return reference * (1 + top / foot) + leak * top, reference / foot

    parts = {"top": resistor(3e3, 96, 100), "foot": resistor(1e3, 96, 100)}
    given = {"reference": Condition(1.245, 1.255), "leak": Condition(2e-6, 9e-6)}
    return response, parts | given, "=<"


def summing_amplifier() -> Circuit:
    def response(first: Any, second: Any, feedback: Any) -> Any:
        return feedback / first, feedback / second, first

    parts = {"first": resistor(1e4, 96, 10), "second": resistor(33e3, 96, 10)}
    return response, parts | {"feedback": resistor(1e5, 96, 10)}, "==>"


def transistor_stage() -> Circuit:
    """The collector's voltage, the gain and the input resistance of a common-emitter stage."""

    def response(upper: Any, lower: Any, collector: Any, emitter: Any, beta: Any) -> Any:
        base = upper * lower / (upper + lower)
        current = (12 * lower / (upper + lower) - 0.65) / (emitter + base / beta)
        gain = collector / (emitter + 0.026 / np.hypot(current, 1e-6))
        return 12 - current * collector, gain, 1 / (1 / base + 1 / (beta * emitter))

    values = {"upper": 47e3, "lower": 1e4, "collector": 3900, "emitter": 1e3}
    parts = {name: resistor(value, 24, 8) for name, value in values.items()}
    return response, parts | {"beta": Condition(150, 400)}, "==>"


def schmitt_trigger() -> Circuit:
    def response(top: Any, foot: Any, feedback: Any, supply: Any) -> Any:
        total = 1 / top + 1 / foot + 1 / feedback
        return (
            supply * (1 / top + 1 / feedback) / total,
            supply / top / total,
            supply / (top + foot),
        )

    parts = {"top": resistor(22e3), "foot": resistor(1e4), "feedback": resistor(1e5)}
    return response, parts | {"supply": Condition(4.98, 5.02)}, "==<"


def thermistor_network() -> Circuit:
    """The share of the supply across a shunted thermistor, at three temperatures."""

    def response(series: Any, shunt: Any, pad: Any, sensor: Any) -> Any:
        legs = [1 / (1 / shunt + 1 / (pad + sensor * ratio)) for ratio in (3.3, 1, 0.36)]
        return [leg / (leg + series) for leg in legs]

    parts = {"series": resistor(1e4), "shunt": resistor(33e3), "pad": resistor(1500)}
    return response, parts | {"sensor": Part(1e4, [1e4], tolerance={1: 0.5, 3: 0.3, 5: 0.2})}, "==="


def t_attenuator() -> Circuit:
    def response(first: Any, shunt: Any, last: Any) -> Any:
        ahead, behind = (1 / (1 / shunt + 1 / (arm + 75)) for arm in (last, first))
        gain = 2 * ahead / (75 + first + ahead) * 75 / (last + 75)
        return decibels(gain), first + ahead, last + behind

    return response, {"first": resistor(39), "shunt": resistor(51), "last": resistor(39)}, "==="


def tuned_circuit() -> Circuit:
    """The gain of a series resonator at its centre and on both skirts."""

    def response(r: Any, coil: Any, c: Any) -> Any:
        omegas = TAU * 1e5 * np.array([0.7, 1, 1.4])
        return [decibels(r / (r + 5 + 1j * (w * coil - 1 / (w * c)))) for w in omegas]

    parts = {"r": resistor(130), "coil": inductor(1e-3), "c": capacitor(2.53e-9, 12)}
    return response, parts, "<><"


def trap() -> Circuit:
    """A series resonator across a 50 ohm line, which must stop 10 MHz and pass 5 MHz."""

    def response(coil: Any, c: Any) -> Any:
        legs = [0.5 + 1j * (w * coil - 1 / (w * c)) for w in TAU * np.array([1e7, 5e6])]
        return [decibels(leg / (leg + 25)) for leg in legs]

    return response, {"coil": inductor(6e-7, 50), "c": capacitor(4.22e-10, 24, 50)}, "<>"


def pi_network() -> Circuit:
    """The return loss of a match from 50 to 300 ohms, at the ends and the middle of a band."""

    def response(first: Any, coil: Any, last: Any) -> Any:
        losses = []
        for s in 1j * TAU * np.array([13.8e6, 14e6, 14.2e6]):
            z = 1 / (s * first + 1 / (s * coil + 1 / (s * last + 1 / 300)))
            losses.append(-decibels((z - 50) / (z + 50)))
        return losses

    parts = {"first": capacitor(1.86e-10, 24, 8), "coil": inductor(1.3e-6, 8)}
    return response, parts | {"last": capacitor(1.14e-10, 24, 8)}, ">>>"


def high_pass() -> Circuit:
    """The gain of a unity-gain Sallen-Key section at four frequencies."""

    def response(r1: Any, r2: Any, c1: Any, c2: Any) -> Any:
        gains = []
        for s in 1j * TAU * np.array([100, 300, 450, 900]):
            top = s * s * r1 * r2 * c1 * c2
            gains.append(decibels(top / (top + s * r1 * (c1 + c2) + 1)))
        return gains

    parts = {"r1": resistor(5600, 24, 12), "r2": resistor(22e3, 24, 12)}
    return response, parts | {"c1": capacitor(47e-9), "c2": capacitor(47e-9)}, "<==="


def feedback_low_pass() -> Circuit:
    """The frequency, the Q and the gain of a multiple-feedback section."""

    def response(r1: Any, r2: Any, r3: Any, c1: Any, c2: Any) -> Any:
        omega = 1 / np.sqrt(r2 * r3 * c1 * c2)
        return omega / TAU, omega * c1 / (1 / r1 + 1 / r2 + 1 / r3), r2 / r1

    parts = {"r1": resistor(1e4, 24, 6), "r2": resistor(2e4, 24, 6), "r3": resistor(8200, 24, 6)}
    return response, parts | {"c1": capacitor(22e-9, 6, 8), "c2": capacitor(2.2e-9, 6, 8)}, "==="


def bridged_t() -> Circuit:
    """The depth of a notch at 1 kHz, and the loss a decade above it."""

    def response(bridge: Any, shunt: Any, c1: Any, c2: Any) -> Any:
        gains = []
        for s in 1j * TAU * np.array([1e3, 1e4]):
            top = 1 + s * shunt * (c1 + c2) + s * s * bridge * shunt * c1 * c2
            gains.append(decibels(top / (top + s * bridge * c1)))
        return gains

    parts = {"bridge": resistor(16e4, 24, 10), "shunt": resistor(1600, 24, 10)}
    return response, parts | {"c1": capacitor(1e-8), "c2": capacitor(1e-8)}, "<>"


def compensator() -> Circuit:
    """The gain and the phase of a type II error amplifier at the crossover, and its roll-off."""

    def response(r_in: Any, r: Any, c: Any, across: Any) -> Any:
        near, far = (1 / (s * across + 1 / (r + 1 / (s * c))) / r_in for s in (6e4j, 1.2e6j))
        return decibels(near), np.degrees(np.angle(near)), decibels(far)

    parts = {"r_in": resistor(1e4, 24, 5), "r": resistor(47e3, 24, 10)}
    return response, parts | {"c": capacitor(1.5e-9, 12), "across": capacitor(1e-10, 12)}, "==<"


def wien_bridge() -> Circuit:
    """Matched pairs that drift: the frequency, and the loop gain."""

    def response(r1: Any, r2: Any, c1: Any, c2: Any, top: Any, foot: Any) -> Any:
        return 1 / (TAU * np.sqrt(r1 * r2 * c1 * c2)), (1 + top / foot) / (1 + r1 / r2 + c2 / c1)

    parts = {"r1": resistor(16e3, drift=0.2), "r2": Part(same_as="r1")}
    parts |= {"c1": capacitor(1e-8, drift=(-0.5, 0.1)), "c2": Part(same_as="c1")}
    return response, parts | {"top": resistor(22e3, 24, 5), "foot": resistor(1e4, 24, 5)}, "=="


def reset_timer() -> Circuit:
    """A delay from an electrolytic with uneven tolerances, and resistors whose series goes with
    their tolerance."""

    def response(charge: Any, bleed: Any, c: Any, threshold: Any) -> Any:
        final = 5 * bleed / (charge + bleed)
        return charge * bleed / (charge + bleed) * c * np.log1p(threshold / final), final

    def by_series(value: float) -> Part:
        values = {t: e_series(n, value / 10, value * 10) for t, n in ((1, 96), (2, 48), (5, 12))}
        return Part(value, values, tolerance={1: 0.03, 2: 0.02, 5: 0.008})

    offers = {5: 0.5, (-5, 15): 0.3, (-15, 5): 0.3, 15: 0.12, (-10, 50): 0.05}
    parts = {"charge": by_series(1e5), "bleed": by_series(33e4)}
    parts["c"] = Part(4.7e-6, e_series(3, 1e-6, 1e-4), tolerance=offers)
    return response, parts | {"threshold": Condition(1.2, 1.25)}, "=="


def crystal_load() -> Circuit:
    """Small capacitors, whose tolerance is in farads: the load on a crystal, and their ratio."""

    def response(first: Any, second: Any, stray: Any) -> Any:
        return first * second / (first + second) + stray, first / second

    offers = {1e-13: 0.2, 2.5e-13: 0.09, 5e-13: 0.04, 1e-12: 0.02}
    part = Part(18e-12, e_series(24, 2e-12, 2e-10), tolerance=offers, absolute=True)
    return response, {"first": part, "second": part, "stray": Condition(2.9e-12, 3.1e-12)}, "=="


def spring() -> Circuit:
    """The rate, the stress and the solid length of a coil spring, in newtons and millimetres."""

    def response(wire: Any, coil: Any, turns: Any) -> Any:
        stress = (1 + wire / coil / 2) * 8 * 60 * coil / (np.pi * wire**3)
        return 79e3 * wire**4 / (8 * coil**3 * turns), stress, wire * (turns + 2)

    gauges = [0.8, 0.9, 1, 1.1, 1.25, 1.4, 1.6, 1.8, 2, 2.25, 2.5, 2.8, 3.2, 3.6, 4]
    parts = {
        "wire": Part(2, gauges, tolerance={0.005: 0.9, 0.015: 0.4, 0.03: 0.25}, absolute=True),
        "coil": Part(16, 0.5, (6, 40), {0.05: 0.8, 0.15: 0.3, 0.4: 0.1}, absolute=True),
        "turns": Part(8, 0.5, (3, 25), {0.05: 0.35, 0.125: 0.15, 0.25: 0.05}, absolute=True),
    }
    return response, parts, "=<<"


CIRCUITS = [
    *(regulator, summing_amplifier, transistor_stage, schmitt_trigger, thermistor_network),
    *(t_attenuator, tuned_circuit, trap, pi_network, high_pass, feedback_low_pass, bridged_t),
    *(compensator, wien_bridge, reset_timer, crystal_load, spring),
]


def draw(circuit: Callable[[], Circuit], seed: int) -> Problem:
    """The limits are just met by a design with random tolerances, whose values are not from stock.
    The starts are up to three times too large or too small."""
    random = np.random.default_rng([seed, *circuit.__name__.encode()])
    response, parts, kinds = circuit()
    problem = Problem(response, dict(parts), np.zeros(0), np.zeros(0))
    values, tolerances = [], []
    # A circuit whose limits are all one-sided is tuned, and only works near its values.
    spread = 0.2 if "=" in kinds else 0.01
    for name in problem.leaders:
        part, offers = parts[name], list(prices(parts[name]))
        tolerances.append(offers[random.integers(len(offers))])
        values.append(getattr(part, "start", 0))
        if len(stock(part)) > 1:
            values[-1] *= np.exp(random.normal(0, spread))
            problem.parts[name] = replace(part, start=part.start * 3 ** random.uniform(-1, 1))
    low, high = problem.box(np.array([values]), tolerances)
    grid = np.array(list(itertools.product((0, 0.5, 1), repeat=len(parts))))
    outputs = problem.rows(low + grid * (high - low))
    room = np.ptp(outputs, axis=0) * random.uniform(0.02, 0.3, len(kinds))
    lower = np.where([kind in "=>" for kind in kinds], outputs.min(axis=0) - room, -np.inf)
    upper = np.where([kind in "=<" for kind in kinds], outputs.max(axis=0) + room, np.inf)
    return problem._replace(lower=lower, upper=upper)


def butterworth(order: int, band: float) -> Problem:
    """A 10 kHz low-pass of unity-gain Sallen-Key sections, from E96 resistors and E12 capacitors.

    It must be within `band` decibels of the ideal up to 9 kHz, and within 2 dB of it at 20 kHz.
    """
    hertz = 1e3 * np.array([2, 4, 5, 6, 7, 8, 9, 20])
    ideal = -10 * np.log10(1 + (hertz / 1e4) ** (2 * order))

    def response(*values: Any) -> Any:
        s, gains = 1j * TAU * hertz, 0
        for r1, r2, feedback, shunt in np.reshape(values, (order // 2, 4, *np.shape(values[0]), 1)):
            gains = gains - decibels(1 + s * shunt * (r1 + r2 + s * r1 * r2 * feedback))
        return np.moveaxis(gains, -1, 0)

    resistors = Part(1e4, e_series(96, 1e3, 1e5), tolerance={0.1: 0.2, 0.5: 0.06, 1: 0.01})
    capacitors = Part(1e-9, e_series(12, 1e-10, 1e-7), None, {1: 0.4, 2: 0.22, 5: 0.06, 10: 0.02})
    parts: dict[str, Part | Condition] = {}
    for k in range(order // 2):
        damping = np.cos((k + 0.5) * np.pi / order)
        parts |= {f"first {k}": resistors, f"second {k}": resistors}
        parts[f"feedback {k}"] = replace(capacitors, start=1.6e-9 / damping)
        parts[f"shunt {k}"] = replace(capacitors, start=1.6e-9 * damping)
    lower, upper = (
        np.append(ideal[:-1] - band, -np.inf),
        np.append(ideal[:-1] + band, ideal[-1] + 2),
    )
    return Problem(response, parts, lower, upper)
