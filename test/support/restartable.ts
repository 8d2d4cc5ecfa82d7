import { freePort } from '../../scripts/stack/ports.js';
import { folder } from './files.js';

/** A server of the test's own, which `restart` kills and starts again on its port and state. */
export async function restartable(start, options, onTestFinished) {
  const settings = { state: folder(), port: await freePort(), report() {}, ...options };
  let server = await start(settings);
  onTestFinished(() => server.stop());
  return {
    address: server.address,
    async restart() {
      process.kill(-server.pid, 'SIGKILL');
      await server.exited;
      server = await start(settings);
    },
  };
}
