"""Plans a swap round a pillar, and writes it as polynomials that Crazyswarm can upload, into the folder `swap`."""

from mc_swarm import Agent, Box, Scenario, simulate

room = Scenario(
    min=(-2, -2, 0.3),
    max=(2, 2, 2),
    obstacles=[Box(centre=(0, 0, 1), size=(0.5, 0.5, 2))],
    agents=[Agent((-1.5, 0, 1), goal=(1.5, 0, 1), name="cf1"), Agent((1.5, 0, 1), goal=(-1.5, 0, 1), name="cf2")],
)
flight = simulate(room, vehicle="crazyflie", downwash=2)
flight.export("swap")
print(flight)
