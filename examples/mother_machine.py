"""A pulse of inducer in a mother machine, beside the rate equation."""

from matplotlib import pyplot

from cellkin import lineage, models
from cellkin.lineage import limits

pulse = lineage.Pulses(start=3, duration=2, value=60)
model = models.constitutive(alpha=2, tau=0.3).with_inputs(alpha=pulse)
tree = lineage.simulate(
    model, follow="mother", founders=40, until=12, burn_in=20, division="random-threshold", seed=1
)
traces = tree.concentrations
rest = traces.query("time < 3")["X"].mean()
theory = limits.rate_equation(model, until=12, framework="division", start={"X": rest})

figure, ax = pyplot.subplots(layout="constrained")
ax.axvspan(3, 5, color="#E69F00", alpha=0.2, lw=0, label="inducer")
ax.plot(traces.pivot(index="time", columns="founder", values="X"), color="0.7", lw=0.4)
ax.plot(traces.groupby("time")["X"].mean(), color="#0072B2", label="mean of 40 mothers")
ax.plot(theory["time"], theory["X"], "k--", label="rate equation")
ax.set(xlabel="time (doubling times)", ylabel="X (concentration)")
ax.legend(frameon=False)
figure.savefig("mother_machine.png")
print("wrote mother_machine.png")
