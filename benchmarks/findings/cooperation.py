"""When does cooperation pay? The net saving carried out, against the cycles that a bit needs."""

from statistics import mean

from benchmarks.findings import DOCS, FIRST_SEED, SEEDS, Rows
from emulation import sweep
from emulation.report.studies.plots import line_style, new_figure, png_of

CYCLES_PER_BIT = (50, 100, 200, 500, 1000, 2000, 5000)
CPUS = {"cube": "the paper's CPU", "pixel-6": "Pixel 6", "phones": "five phones, mixed"}
#: Watts to send and to receive. A Pixel's Wi-Fi draws about 400 and 100 mA at 3.7 V.
RADIOS = {"mucc's radio, 0.3 W": (0.2, 0.1), "a Pixel's Wi-Fi, 1.85 W": (1.48, 0.37)}
_MOST_CYCLES, _UES = 5e8, 60


def saving(cpu: str, radio: str, cycles_per_bit: int) -> float:
    """Every task keeps the paper's cycles, so more cycles a bit mean fewer bits to send."""
    transmit_w, receive_w = RADIOS[radio]
    rows = sweep(
        ues=_UES, scheme="irving", seeds=SEEDS, seed=FIRST_SEED, task_radio="burst",
        cpu_profile=cpu, cycles_per_bit=cycles_per_bit, task_max_bits=_MOST_CYCLES / cycles_per_bit,
        signaling_transmit_w=transmit_w, signaling_receive_w=receive_w,
    ).rows  # fmt: skip
    assert all(row["verdict"] == "valid" for row in rows)
    shares = (row["centralized_carried_out_net_energy_j"] / row["local_energy_j"] for row in rows)
    return 1 - float(mean(shares))


def table() -> Rows:
    yield ["Radio", "CPU", *(f"{each:,}" for each in CYCLES_PER_BIT)]
    figure, panels = new_figure(len(RADIOS))
    for panel, radio in zip(panels, RADIOS, strict=True):
        for index, (cpu, label) in enumerate(CPUS.items()):
            percents = [100 * saving(cpu, radio, each) for each in CYCLES_PER_BIT]
            panel.plot(CYCLES_PER_BIT, percents, label=label, **line_style(index))
            yield [radio, f"`{cpu}`", *(f"{round(each)}%" for each in percents)]
        panel.axhline(0, color="black", linewidth=0.8)
        panel.set(title=radio, xscale="log", xlabel="Cycles a bit", ylim=(-25, 55))
    panels[0].set_ylabel("Net saving, carried out (%)")
    panels[0].legend()
    (DOCS / "figures" / "cooperation.png").write_bytes(png_of(figure))
