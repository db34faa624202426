"""The feeds built device by device as scikit-rf circuits, from the papers' diagrams alone."""

import numpy as np
import skrf
from skrf.circuit import Circuit

FREQUENCY = skrf.Frequency(1, 1, 1, "GHz")


class Builder:
    """Collects the connections. A terminal is (network, port)."""

    def __init__(self):
        self.ports, self.joints, self.count = [], [], 0

    def device(self, s):
        self.count += 1
        matrix = np.array(s, complex)[None]
        return skrf.Network(frequency=FREQUENCY, s=matrix, z0=50, name=f"device{self.count}")

    def port(self):
        return Circuit.Port(FREQUENCY, f"port{len(self.ports)}", z0=50), 0

    def through(self, terminal, r=0.0, phase_deg=0.0):
        """Adds a lossless junction, and returns its far terminal."""
        p, t = np.exp(1j * np.radians(phase_deg)), np.sqrt(1 - abs(r) ** 2)
        junction = self.device([[r, t * p], [t * p, -np.conj(r) * p * p]])
        self.joints.append([terminal, (junction, 0)])
        return junction, 1

    def load(self, terminal, r):
        self.joints.append([terminal, (self.device([[r]]), 0)])

    def element(self, r_radiator, r_shifter, r_coupler, shift_deg, lead_deg=0.0):
        port = self.port()
        self.ports.append(port)
        behind = self.through(self.through(port, r_radiator, -lead_deg), r_shifter, shift_deg)
        return self.through(behind, r_coupler) if r_coupler else behind

    def series(self, taps, power, share, line_deg, r_load, r_end):
        """Returns the input terminal. Line n leads to coupler n."""
        power = np.asarray(power) / np.sum(power) * (1 - share)
        left, previous = 1.0, None
        for n, tap in enumerate(taps):
            c = np.sqrt(min(power[n] / left, 1))
            t, left = np.sqrt(1 - c * c) * (share > 0 or n < len(taps) - 1), left - power[n]
            k = 1j * c
            coupler = self.device([[0, t, k, 0], [t, 0, 0, k], [k, 0, 0, t], [0, k, t, 0]])
            self.joints.append([tap, (coupler, 2)])
            self.load((coupler, 3), r_load[n])
            if previous:
                self.joints.append([self.through(previous, 0, -line_deg[n]), (coupler, 0)])
            else:
                head = coupler, 0
            previous = coupler, 1
        self.load(previous, r_end)
        return head

    def parallel(self, taps, power, line_deg, r_load, r_sum, top=True):
        """Returns the input terminal. Coupler n joins the branches that meet before tap n."""
        nodes = [(tap, power[n], n) for n, tap in enumerate(taps)]
        while len(nodes) > 1:
            joined = []
            for (a, p1, first), (b, p2, n) in zip(nodes[::2], nodes[1::2], strict=False):
                c, t = np.sqrt(p1 / (p1 + p2)), np.sqrt(p2 / (p1 + p2))
                hybrid = self.device([[0, 0, c, t], [0, 0, t, -c], [c, t, 0, 0], [t, -c, 0, 0]])
                self.joints += [[a, (hybrid, 0)], [b, (hybrid, 1)]]
                self.load((hybrid, 3), r_load[n])
                arm = hybrid, 2
                if len(nodes) > 2 or not top:
                    arm = self.through(arm, r_sum, -line_deg[n])
                joined.append((arm, p1 + p2, first))
            if len(nodes) % 2:
                odd, odd_power, first = nodes[-1]
                joined.append((self.through(odd, 0, -line_deg[first]), odd_power, first))
            nodes = joined
        return nodes[0][0]

    def matrix(self, head, r_input):
        """S of the elements, and then of the input behind its mismatch."""
        self.joints.append([self.through(head, r_input), self.port()])
        return Circuit(self.joints).s_external[0]


def jenn_matrix(elements, scan_deg, line_phase_deg, r=0.2, spacing_wl=0.4):
    """The paper's network, with its input terminated."""
    builder, step_deg = Builder(), 360 * spacing_wl * np.sin(np.radians(scan_deg))
    taps = [builder.element(r, r, 0, n * step_deg) for n in range(elements)]
    same = np.ones(elements)
    builder.load(builder.series(taps, same, 0, line_phase_deg * same, r * same, r), r)
    return Circuit(builder.joints).s_external[0]


def rcs_field(matrix, angle_deg, spacing_wl=0.4, height_wl=0.5):
    angle = np.radians(angle_deg)
    a = np.exp(-2j * np.pi * spacing_wl * np.outer(np.sin(angle), np.arange(len(matrix))))
    return np.sqrt(4 * np.pi) * height_wl * spacing_wl * np.cos(angle) * ((a @ matrix) * a).sum(1)
