# A swarm in containers, as `mc-swarm deploy --compose` writes it. Each service has its own key,
# in the folder of its name. The outputs go to ./out. See docs/deploy.md.
x-node: &node
  image: ${MC_SWARM_IMAGE:-mc-swarm}
  # This user must own the keys and ./out.
  user: ${MC_SWARM_USER:-1000:1000}
  networks: [swarm]
  init: true
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

networks:
  swarm:
    internal: true

services:
  bridge:
    <<: *node
    command: ["mocap-bridge", "--bridge", "bridge:7447", "--keys", "/keys"]
    volumes:
      - ./bridge/keys:/keys:ro
  agent-0:
    <<: *node
    command: ["agent", "--id", "0", "--bridge", "bridge:7447", "--keys", "/keys"]
    volumes:
      - ./agent-0/keys:/keys:ro
  agent-1:
    <<: *node
    command: ["agent", "--id", "1", "--bridge", "bridge:7447", "--keys", "/keys"]
    volumes:
      - ./agent-1/keys:/keys:ro
  orchestrator:
    <<: *node
    command: ["run", "lab", "--agents", "2", "--attach", "--out", "/out", "--bridge", "bridge:7447", "--keys", "/keys"]
    volumes:
      - ./orchestrator/keys:/keys:ro
      - ./input:/input:ro
      - ./out:/out
    working_dir: "/input"
