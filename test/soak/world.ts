// Servers, a worker and a store of the soak's own, and all that can befall them.
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { copyFileSync, rmSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import Database from 'libsql';
import { startSpark } from '../../scripts/stack/spark.js';
import { startTemporal } from '../../scripts/stack/temporal.js';
import { ready } from '../support/cli.js';
import { folder } from '../support/files.js';
import { restartable } from '../support/restartable.js';
import { QUICK_JVM } from '../support/servers.js';
import { project } from '../support/worker.js';
import { workers } from '../support/worker-processes.js';

/** A way to a server on loopback that can be cut. `sent` counts the pieces that clients have sent over it. */
async function startLink(address, onTestFinished) {
  const port = Number(/\d+$/.exec(address)[0]);
  const sockets = new Set();
  const server = createServer({ noDelay: true }, (near) => {
    const far = connect({ port, host: '127.0.0.1', noDelay: true });
    near.on('data', () => link.sent++);
    for (const [from, to] of [
      [near, far],
      [far, near],
    ]) {
      sockets.add(from);
      from.on('error', () => {}).on('close', () => sockets.delete(from) && to.destroy());
      from.pipe(to);
    }
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const link = {
    address: address.replace(/\d+$/, server.address().port),
    sent: 0,
    cut: () => [...sockets].map((socket) => socket.destroy()),
  };
  onTestFinished(() => server.close() && link.cut());
  return link;
}

export async function startWorld(onTestFinished) {
  const [spark, temporal] = await Promise.all([
    restartable(startSpark, { settings: QUICK_JVM }, onTestFinished),
    restartable(startTemporal, { durable: true }, onTestFinished),
  ]);
  const [toSpark, toTemporal] = await Promise.all(
    [spark, temporal].map(({ address }) => startLink(address, onTestFinished)),
  );
  const weir = project({ spark: toSpark.address, temporal: temporal.address });
  const processes = workers(weir, onTestFinished);
  const startWorker = () => ready(processes.start({ TEMPORAL_ADDRESS: toTemporal.address }));
  await startWorker();
  const replaceWorker = async (signal, meanwhile) => {
    await processes.kill(signal);
    meanwhile?.();
    await startWorker();
  };

  const [shelf, backups] = [folder(), []];
  function backUp() {
    const store = new Database(weir.store, { timeout: 30_000 });
    backups.push(join(shelf, `${randomUUID()}.db`));
    store.exec(`VACUUM INTO '${backups.at(-1)}'`);
    store.close();
  }
  // The workflows are left running, and so are the jobs on Spark, as in a database's failover.
  function putBack(age) {
    for (const suffix of ['', '-wal', '-shm']) rmSync(weir.store + suffix, { force: true });
    backups.length = Math.max(backups.length - age + 1, 1);
    copyFileSync(backups.at(-1), weir.store);
  }

  return {
    weir,
    spark: spark.address,
    sentToSpark: () => toSpark.sent,
    backUp,
    faults: {
      'cut from Spark': toSpark.cut,
      'cut from Temporal': toTemporal.cut,
      'worker killed': () => replaceWorker('SIGKILL'),
      'worker stopped': () => replaceWorker('SIGTERM'),
      'store restored': (age) => replaceWorker('SIGKILL', () => putBack(age)),
      'Temporal killed': temporal.restart,
      'Spark killed': spark.restart,
    },
  };
}
