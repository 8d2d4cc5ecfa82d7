import { spawn } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { fetchOnce } from '../../scripts/stack/cache.js';
import { retrieveJars } from '../../scripts/stack/maven.js';
import { freePort, isListening } from '../../scripts/stack/ports.js';
import { findJava } from '../../scripts/stack/prerequisites.js';
import { startServer } from '../../scripts/stack/server.js';
import { fetchSpark } from '../../scripts/stack/tools.js';
import { run } from './cli.js';
import { folder, PROJECT } from './files.js';

// Without the second, the broker logs nothing.
const JARS = ['org.apache.kafka:kafka_2.13:4.4.0', 'org.slf4j:slf4j-simple:1.7.36'];

/** A real one-node broker on loopback. A write creates its topic, with two partitions. */
export async function startKafka() {
  const { sparkHome } = await fetchSpark(console.error);
  const fill = (target, scratch) => retrieveJars(JARS, sparkHome, target, scratch, { dependencies: true });
  const jars = await fetchOnce({ key: 'kafka-4.4.0', label: 'Kafka', fill }, console.error);
  const [cwd, port, controller] = [folder(), await freePort(), await freePort()];
  writeFileSync(
    join(cwd, 'server.properties'),
    `process.roles=broker,controller
node.id=1
log.dirs=data
num.partitions=2
transaction.state.log.replication.factor=1
transaction.state.log.min.isr=1
transaction.state.log.num.partitions=1
controller.listener.names=CONTROLLER
listeners=PLAINTEXT://127.0.0.1:${port},CONTROLLER://127.0.0.1:${controller}
controller.quorum.bootstrap.servers=127.0.0.1:${controller}`,
  );
  const [java, ...jvm] = [await findJava(), '-Xmx512m', '-XX:TieredStopAtLevel=1', '-cp', join(jars, '*')];
  const format = ['format', '--standalone', '-t', 'V2VpclRlc3RDbHVzdGVyMQ', '-c', 'server.properties'];
  const { code, output } = await run(java, [...jvm, 'kafka.tools.StorageTool', ...format], { cwd });
  if (code) throw new Error(output);
  const broker = await startServer({
    name: 'Kafka',
    address: `127.0.0.1:${port}`,
    log: join(cwd, 'kafka.log'),
    argv: [java, ...jvm, 'kafka.Kafka', 'server.properties'],
    cwd,
    answers: () => isListening('127.0.0.1', port),
  });
  const source = join(PROJECT, 'test/support/KafkaClient.java');
  const client = spawn(java, [...jvm, source, broker.address], { stdio: ['pipe', 'pipe', 'ignore'] });
  const answers = createInterface(client.stdout)[Symbol.asyncIterator]();
  return {
    address: broker.address,
    /** Has Kafka's own client carry out a command of KafkaClient.java. */
    async tell(...words) {
      client.stdin.write(`${words.join('\t')}\n`);
      const { value } = await answers.next();
      if (value !== 'done') throw new Error(`${words.join(' ')}: ${value}`);
    },
    stop: () => client.kill() && broker.stop(),
  };
}
