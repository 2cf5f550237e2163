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
