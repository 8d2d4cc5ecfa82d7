import { defineConfig } from 'vitest/config';
import { BaseSequencer, type TestSpecification } from 'vitest/node';

const MINUTE = 60_000;

/** Runs `*.<suffix>.test.ts`. Groups run one after another, and the files of a group side by side. */
const onServers = (suffix: string, groupOrder: number, options: object) => ({
  test: {
    name: suffix,
    include: [`test/**/*.${suffix}.test.ts`],
    globalSetup: 'test/support/servers.ts',
    setupFiles: 'test/support/await-servers.ts',
    sequence: { groupOrder },
    // The tests share one Spark. While one file starts its worker or waits out a timeout, another keeps it busy.
    maxWorkers: 2,
    maxConcurrency: 2,
    testTimeout: 15 * MINUTE,
    hookTimeout: 5 * MINUTE,
    ...options,
  },
});

/** Vitest takes project after project. This spreads the slow files, which wait, among the live ones, which compute. */
class Interleaved extends BaseSequencer {
  override async sort(given: TestSpecification[]) {
    const files = await super.sort(given);
    const place = (file: TestSpecification) => {
      const peers = files.filter(({ project }) => project === file.project);
      return peers.indexOf(file) / peers.length;
    };
    return files.toSorted((a, b) => place(a) - place(b));
  }
}

export default defineConfig({
  test: {
    sequence: { sequencer: Interleaved },
    projects: [
      {
        test: {
          name: 'pure',
          include: ['test/**/*.test.ts'],
          exclude: ['**/*.{fake,smoke,live,slow,alone}.test.ts'],
          sequence: { groupOrder: 1 },
          maxWorkers: '100%',
          testTimeout: MINUTE,
        },
      },
      onServers('fake', 2, { testTimeout: MINUTE }),
      onServers('smoke', 2, { maxConcurrency: 3 }),
      onServers('live', 3, {}),
      onServers('slow', 3, { maxConcurrency: 4 }),
      onServers('alone', 4, { name: 'slow-alone', maxWorkers: 1, maxConcurrency: 4 }),
    ],
  },
});
