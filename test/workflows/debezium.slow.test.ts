import { randomUUID } from 'node:crypto';
import { expect, test } from 'vitest';
import { list, literal, sql } from '../../spark/sql.js';
import { until } from '../support/cli.js';
import { change, table } from '../support/feeds.js';
import { startKafka } from '../support/kafka.js';
import { IS_SOAK } from '../support/soak.js';
import { spark } from '../support/spark.js';
import { afterBatches, halted } from '../support/streams.js';
import { project } from '../support/worker.js';
import { workers } from '../support/worker-processes.js';

// The broker is real. The messages are made here, in the form that Debezium documents.

test.runIf(IS_SOAK)(
  'a Debezium stream equals its source table after its workers are killed',
  async ({ onTestFinished }) => {
    const kafka = await startKafka();
    onTestFinished(kafka.stop);
    const brokers = { 'kafka.bootstrap.servers': kafka.address };
    const source = new Map();
    let lsn = 0;
    function changeSource() {
      const messages = Array.from({ length: 40 }, () => {
        const id = (++lsn * 7) % 13;
        if (lsn % 5 === 0 && source.delete(id))
          return [
            [id, change('d', lsn, { id })],
            [id, null],
          ];
        const op = source.has(id) ? 'u' : 'c';
        source.set(id, { id, name: `n${lsn}`, city: 'Oslo' });
        return [[id, change(op, lsn, source.get(id))]];
      }).flat();
      const values = list(messages.map(([id, value]) => sql`(${literal(String(id))}, ${literal(value)})`));
      return spark.run(randomUUID(), {
        rows: sql`SELECT * FROM VALUES ${values} AS t(key, value)`,
        format: 'kafka',
        mode: 'append',
        options: { ...brokers, topic: 'people' },
      });
    }

    const weir = project();
    const processes = workers(weir, onTestFinished);
    const people = table(weir, { mode: 'merge' });
    await changeSource();
    const handle = await weir.start(
      people.request({ format: 'kafka', envelope: 'debezium', options: { ...brokers, subscribe: 'people' } }),
      'governedStream',
    );
    for (const DOOM of ['after writeDataset events', 'during writeDataset valid', 'after writeDataset valid']) {
      await processes.start({ DOOM, SIGNAL: 'SIGKILL' }).done;
      await changeSource();
    }
    processes.start();
    await afterBatches(handle, 1);
    await until(async () => (await afterBatches(handle, 1)).rows.read === lsn, 1000);

    expect(await halted(handle)).toMatchObject({ status: 'ok', rows: { read: lsn, rejected: 0 } });
    expect(await people.rows()).toEqual([...source.values()].map((row) => Object.values(row).join()).sort());
    expect(await people.rows(['_sequence'], '_changes')).toHaveLength(lsn);
  },
);
