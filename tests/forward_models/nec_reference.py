"""nec2c on parallel dipoles, from decks that share no code with ours. A wavelength is a metre."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tests.forward_models.nec_runs import nec2c_output

_TOTAL_DB = re.compile(r"^(?: +-?\d+\.\d+){4} +(-?\d+\.\d+)(?: +-?\d+\.\d+){2} ", re.MULTILINE)


@dataclass
class Nec:
    """`layout` has our columns. `feed` is a 50-ohm S matrix: the dipoles' ports, then an input."""

    folder: Path
    layout: dict
    radius_wl: float = 0.005
    ground_wl: float | None = None
    frequency_ratio: float = 1.0
    feed: np.ndarray | None = None

    def column(self, name, default):
        return np.broadcast_to(self.layout.get(name, default), len(self.layout["x_wl"]))

    def rcs_db(self, theta_deg, phi_deg=0.0):
        if self.feed is not None and len(theta_deg) > 1:  # nec2c drops networks after one wave
            return np.concatenate([self.rcs_db([theta], phi_deg) for theta in theta_deg])
        cards = [*self.terminations(input_siemens=1 / 50), "PT -1 0 0 0"]
        for theta in theta_deg:
            t, p = np.radians([theta, phi_deg])
            tilt = np.degrees(np.arctan2(np.cos(p), np.cos(t) * np.sin(p)))
            cards += [f"EX 1 1 1 0 {theta:.5f} {phi_deg} {tilt:.5f}"]
            cards += [f"RP 0 1 1 1000 {theta:.5f} {phi_deg} 0 0"]
        return self.run(cards)[0]

    def realised_gain_dbi(self, theta_deg, phi_deg=0.0):
        """At equally spaced angles. Each source offers amplitude^2 watts; a feed's, one."""
        if self.feed is None:
            sent = self.column("amplitude", 1.0) * self.column("driven", 1.0)
            phase = np.radians(self.column("phase_deg", 0.0))
            phase = phase - 2 * np.pi * self.frequency_ratio * self.column("z_wl", 0.0)
            volts = np.sqrt(8 * self.loads.real) * sent * np.exp(1j * phase)
        else:
            sent, volts = np.ones(1), np.eye(len(self.feed))[-1] * 20 + 0j
        cards = self.terminations() + [
            f"EX 0 {tag} {segment} 0 {v.real:.7f} {v.imag:.7f}"
            for (tag, segment), v in zip(self.feeds, volts, strict=False)
            if abs(v) > 1e-6
        ]
        step = theta_deg[1] - theta_deg[0]
        gain_db, text = self.run(
            [*cards, f"RP 0 {len(theta_deg)} 1 1000 {theta_deg[0]} {phi_deg} {step} 0"]
        )
        watts = float(re.search(r"INPUT POWER *= *(\S+)", text)[1])
        if self.feed is not None:  # NEC's source is ideal, so take off the mismatch
            row = text.split("ANTENNA INPUT PARAMETERS")[1].splitlines()[3].split()
            ohm = complex(float(row[6]), float(row[7]))
            return gain_db + 10 * np.log10(1 - abs((ohm - 50) / (ohm + 50)) ** 2)
        return gain_db + 10 * np.log10(watts / np.sum(sent**2))

    @property
    def loads(self):
        resistance = self.column("load_real_ohm", 50 * self.column("driven", 1.0))
        return resistance + 1j * self.column("load_imag_ohm", 0.0)

    @property
    def segments(self):
        """Eleven, or about 22 a wavelength if that is more."""
        lengths = self.column("length_wl", 0.5) * self.frequency_ratio
        return [max(11, int(22 * length) // 2 * 2 + 1) for length in lengths]

    @property
    def feeds(self):
        """Each port's wire and segment. The last is a tiny, distant wire: a feed's input."""
        middles = [count // 2 + 1 for count in self.segments]
        return list(enumerate([*middles, 1], 1))

    def terminations(self, input_siemens=0.0):
        if self.feed is None:
            return [
                f"LD 4 {tag} {at} {at} {z.real:.6f} {z.imag:.6f}"
                for (tag, at), z in zip(self.feeds, self.loads, strict=False)
                if z
            ]
        one = np.eye(len(self.feed))
        y = np.linalg.solve(one + self.feed, one - self.feed) / 50
        y[-1, -1] += input_siemens
        own = np.diag(y) / (len(y) - 1)  # each port is on that many two-ports
        return [
            "NT {} {} {} {} ".format(*self.feeds[m], *self.feeds[n])
            + " ".join(f"{z.real:.7e} {z.imag:.7e}" for z in (own[m], y[m, n], own[n]))
            for m in range(len(y))
            for n in range(m)
        ]

    def run(self, cards):
        x, y, z = (self.column(name, 0.0) for name in ("x_wl", "y_wl", "z_wl"))
        z, half = z + (self.ground_wl or 0), self.column("length_wl", 0.5) / 2
        wires = [
            f"GW {n + 1} {count} {x[n]:.7f} {y[n] - half[n]:.7f} {z[n]:.7f} "
            f"{x[n]:.7f} {y[n] + half[n]:.7f} {z[n]:.7f} {self.radius_wl}"
            for n, count in enumerate(self.segments)
        ]
        if self.feed is not None:
            wires.append(f"GW {len(x) + 1} 1 0 0 50 0 0.002 50 0.00001")
        ground = ["GE 1", "GN 1"] if self.ground_wl else ["GE 0"]
        frequency = f"FR 0 1 0 0 {299.8 * self.frequency_ratio:.5f} 0"
        deck = self.folder / "reference.nec"
        deck.write_text("\n".join(["CM", "CE", *wires, *ground, "EK 0", frequency, *cards, "EN\n"]))
        text = nec2c_output(deck)
        return np.array(_TOTAL_DB.findall(text), float), text


def on_the_lobes(reference_db, ours_db, depth_db=20):
    """The largest difference at the reference's peaks, down to `depth_db` below the highest."""
    padded = np.pad(reference_db, 1, constant_values=-np.inf)
    peaks = (reference_db >= padded[:-2]) & (reference_db >= padded[2:])
    return abs(ours_db - reference_db)[peaks & (reference_db > reference_db.max() - depth_db)].max()
