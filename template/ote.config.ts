import type { Config } from 'ote-runtime';

export default { rig: 'harness/sim.rig.ts', scripts: ['scripts/**/*.ts'] } satisfies Config;
