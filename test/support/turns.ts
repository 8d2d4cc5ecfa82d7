import { join } from 'node:path';
import { until } from './cli.js';
import { folder, odcs, save } from './files.js';

/** Split loads into one target whose `id` is unique across loads. An id of `null` is rejected. */
export function keyed() {
  const root = folder({
    'contract.json': odcs([{ name: 'id', logicalType: 'integer', primaryKey: true, required: true }]),
  });
  const out = join(root, 'out');
  function of(loadId, ids, target) {
    save(root, { [`${loadId}.csv`]: `id\n${ids.map((id) => id ?? 'none').join('\n')}\n` });
    return {
      loadId,
      source: { path: join(root, `${loadId}.csv`) },
      target: { contract: { file: join(root, 'contract.json') }, path: out, uniqueAcrossLoads: true, ...target },
      onViolation: 'split',
    };
  }
  return { of, out, rejects: `${out}_reject` };
}

/** `before` is for the workers. `pauseAt` starts a load, and returns once it is about to write that output. */
export function pauses() {
  const gates = new Map();
  return {
    before: (step, [run, role]) => step === 'writeDataset' && gates.get(`${run.loadId} ${role}`)?.(),
    async pauseAt(weir, request, role) {
      let [isReached, isOpen] = [false, false];
      gates.set(`${request.loadId} ${role}`, () => {
        isReached = true;
        return until(() => isOpen);
      });
      const handle = await weir.start(request);
      await until(async () => isReached || ((await handle.describe()).closeTime && handle.result()));
      return { handle, resume: () => (isOpen = true) };
    },
    /** What the run says as it waits, or when it has ended without a wait. */
    awaitsTurn: (handle) =>
      until(async () => {
        const { raw, closeTime } = await handle.describe();
        return raw.pendingActivities[0]?.lastFailure?.message ?? closeTime;
      }),
  };
}
