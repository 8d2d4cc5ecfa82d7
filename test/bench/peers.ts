import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import { grouped } from '../../model/text.js';
import { findPython } from '../../scripts/stack/prerequisites.js';
import { pipInstall } from '../../scripts/stack/tools.js';
import { type Arena, type Contender, expectSame, type Prepared, published, saved, timeProgram } from './contenders.js';
import { contractOf, inProject, type Property } from './workloads.js';

const DATACONTRACT = 'datacontract-cli[parquet,csv,duckdb]==1.2.8';
const DC43 = [
  'dc43-integrations[spark]==0.42.*',
  'dc43-service-backends[http]==0.42.*',
  'dc43-service-clients[http,lineage]==0.42.*',
  'pyspark[connect]==4.2.0',
].join(' ');

export async function install(requirements: string): Promise<{ home: string; python: string; env: NodeJS.ProcessEnv }> {
  const home = await pipInstall(requirements, console.error, { dependencies: true });
  return { home, python: await findPython(), env: { ...process.env, PYTHONPATH: home, PYTHONDONTWRITEBYTECODE: '' } };
}

/** `datacontract test`, which reads the files with DuckDB. */
export const datacontract =
  ({ source, format, properties }: Prepared): Contender =>
  async (folder) => {
    const { home, python, env } = await install(DATACONTRACT);
    const servers = [{ server: 'files', type: 'local', format, path: `${source}/*.${format}` }];
    const contract = await saved(join(folder, 'contract.yaml'), contractOf(properties, { servers }));
    const argv = [python, join(home, 'bin/datacontract'), 'test', contract];
    return (await timeProgram(argv, env, /Data contract is invalid.*customer_id/s))[0];
  };

const DC43_BOUNDS: Record<string, string> = {
  minimum: 'mustBeGreaterOrEqualTo',
  maximum: 'mustBeLessOrEqualTo',
  exclusiveMinimum: 'mustBeGreaterThan',
};

/** dc43 enforces its own dialect of quality rules, and not the standard's options. */
function inDc43Dialect({ name, physicalType, required, logicalTypeOptions = {}, quality = [] }: Property): object {
  const rules = [
    ...Object.entries(logicalTypeOptions).map(([key, value]) =>
      key === 'pattern' ? { rule: 'regex', mustBe: value } : { [DC43_BOUNDS[key] ?? key]: value },
    ),
    ...quality.map((rule) => ({ rule: 'enum', mustBe: rule.arguments.validValues })),
  ];
  return { name, physicalType, required, quality: rules };
}

/** dc43's split write, without the start of Python. */
export const dc43 =
  (arena: Arena, { source, format, properties, rejects }: Prepared): Contender =>
  async (folder) => {
    const { python, env } = await install(DC43);
    await mkdir(join(folder, 'contracts/orders'), { recursive: true });
    const contract = contractOf(properties.map(inDc43Dialect), { apiVersion: '3.0.2' });
    await saved(join(folder, 'contracts/orders/1.0.0.json'), contract);
    const schema = properties.map(({ name, physicalType }) => `${name} ${physicalType}`).join();
    const args = [arena.env.SPARK_REMOTE ?? '', format, source, schema, folder];
    const [, seconds] = await timeProgram([python, inProject('test/bench/dc43_split.py'), ...args], env, /^took (.+)/m);
    expectSame("dc43's rejects", (await published(arena, join(folder, 'out/reject'))).rows, rejects);
    // It loses good rows that have a NULL in an optional column, so this count is told and not judged.
    console.error(`  dc43 published ${grouped((await published(arena, join(folder, 'out/valid'))).rows)} valid rows`);
    return Number(seconds);
  };
