// Runs the smoke and live tests on each release of Spark in turn, or on the one of WEIR_SPARK_VERSION.
// The arguments go to Vitest.
import { spawnSync } from 'node:child_process';
import { chosenRelease, SPARK_RELEASES } from '../dist/scripts/stack/releases.js';

function releasesToTest() {
  try {
    return process.env.WEIR_SPARK_VERSION ? [chosenRelease()] : SPARK_RELEASES;
  } catch ({ message }) {
    console.error(message);
    process.exit(2);
  }
}

const args = ['run', '--project', 'smoke', '--project', 'live', ...process.argv.slice(2)];
const outcomes = releasesToTest().map((release) => {
  console.log(`Testing on Spark ${release}`);
  // A running Spark would stand in for every release.
  const env = { ...process.env, WEIR_SPARK_VERSION: release, WEIR_TEST_SPARK: '', WEIR_TEST_PLATFORMS: '1' };
  const { status, error } = spawnSync('vitest', args, { env, stdio: 'inherit' });
  if (error) throw error;
  return { release, passed: status === 0 };
});

for (const { release, passed } of outcomes) console.log(`Spark ${release}: ${passed ? 'passed' : 'FAILED'}`);
process.exitCode = outcomes.every(({ passed }) => passed) ? 0 : 1;
