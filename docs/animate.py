"""Flies the README's picture, and writes it as an animated SVG: python docs/animate.py > docs/steering.svg"""

import mc_swarm
import numpy as np

COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#7b4fb8", "#8c6d31", "#c2185b", "#5c7a00"]
PILLARS = [(-2.2, 0.9), (-1.9, -1.0), (2.0, 1.0), (2.3, -0.8), (0, 0)]
HALF_TIME_S = 13
# Of the record's samples, which are 10 ms apart, the picture takes each so many.
STRIDE = 10

starts = np.array([(side * 4, y, 1) for side in (-1, 1) for y in np.linspace(-1.4, 1.4, 5)])
pillars = [mc_swarm.Box((x, y, 1), (0.4, 0.4, 2)) for x, y in PILLARS]
room = mc_swarm.Scenario((-4.5, -1.8, 0), (4.5, 1.8, 2), [mc_swarm.Agent(start) for start in starts], pillars)
with mc_swarm.Swarm(room, plane=1, delay=0.05, loss=0.2) as swarm:
    begin = swarm.time
    while (time := swarm.time - begin) < 2 * HALF_TIME_S:
        swarm.steer(positions=starts * (-1, -1, 1) if time < HALF_TIME_S else starts)
        swarm.sleep(0.05)
assert swarm.flight
flown = swarm.flight.positions[round(begin * 100) :][: 200 * HALF_TIME_S : STRIDE]

print('<svg xmlns="http://www.w3.org/2000/svg" viewBox="-480 -200 960 400" width="720">')
print('<rect x="-480" y="-200" width="960" height="400" fill="#f7f8fa"/>')
for x, y in PILLARS:
    print(f'<rect x="{100 * x - 20:.0f}" y="{-100 * y - 20:.0f}" width="40" height="40" fill="#8e99a8"/>')
for colour, track in zip(COLOURS, flown.swapaxes(0, 1)):
    points = [f"{100 * x:.0f},{-100 * y:.0f}" for x, y, _ in track]
    print(f'<polyline points="{" ".join(points[: len(points) // 2])}" fill="none" stroke="{colour}" opacity="0.3"/>')
    motion = f'type="translate" values="{";".join(points)}" dur="{2 * HALF_TIME_S}s" repeatCount="indefinite"'
    print(f'<circle r="15" fill="{colour}" transform="translate({points[0]})">')
    print(f'<animateTransform attributeName="transform" {motion}/></circle>')
print("</svg>")
