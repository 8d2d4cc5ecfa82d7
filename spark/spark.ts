import { randomUUID } from 'node:crypto';
import { type ArrowRow, decodeRows } from './arrow.js';
import { type Capabilities, checkRefusal, type Probe, readCapabilities, SETTING } from './capabilities.js';
import type { Channel } from './channel.js';
import type { Counts } from './counts.js';
import { SparkError } from './errors.js';
import type { ExecutePlanResponse } from './generated/connect_pb.js';
import { derivedId } from './ids.js';
import { type SparkPlan, sparkPlan, type Write } from './plan.js';
import { Session, type SessionOptions } from './session.js';
import { render, type Sql, sql, type TextOptions } from './sql.js';
import { decodeFields, type Field } from './types.js';

export interface SparkOptions extends SessionOptions {
  /** Whose work this is. Clients with the same session and tag can join and stop each other's operations. */
  tag: string;
  onProgress?: (done: number, total: number) => void;
}

export interface RunResult {
  rows: ArrowRow[];
  fields: Field[];
  /** Any of them may be missing: see `completeCounts`. */
  counts: Counts;
}

/** Spark would otherwise expand `${…}` even inside string literals, or take their backslashes in another way. */
const LITERAL_TEXT = { [SETTING.substitute]: 'false', 'spark.sql.parser.escapedStringLiterals': 'false' };

/** Runs queries and writes on behalf of one piece of work. */
export class Spark {
  readonly session: Session;
  private readonly finished: (() => Promise<void>)[] = [];
  private checked?: Capabilities;

  constructor(
    channel: Channel,
    private readonly options: SparkOptions,
  ) {
    this.session = new Session(channel, { ...options, settings: { ...options.settings, ...LITERAL_TEXT } });
  }

  /** Opens the session. Fails on a server that is too old, or that refuses a setting on which results depend. */
  async capabilities(): Promise<Capabilities> {
    this.checked ??= await this.checkServer();
    return this.checked;
  }

  private async checkServer(): Promise<Capabilities> {
    const { session } = this;
    const { learnt } = session;
    await session.open();
    const probe: Probe = {
      server: session.channel.server,
      readVersion: () => session.readVersion(),
      evaluate: (expression) =>
        this.ask({ root: { sql: { query: render(sql`SELECT ${expression} AS answer`) } } }).then(
          ({ rows }) => rows[0]?.answer,
          (error: unknown) => (SparkError.isRefusal(error) ? undefined : Promise.reject(error)),
        ),
    };
    const ask = (): Promise<Capabilities> => readCapabilities(probe, session.refusedSettings);
    // Whoever asked first may have been cancelled, or have met an outage.
    learnt.capabilities = learnt.capabilities?.catch(ask) ?? ask();
    const capabilities = await learnt.capabilities;
    for (const setting of Object.keys(session.options.settings)) {
      if (!session.refusedSettings.has(setting) || learnt.harmless.has(setting)) continue;
      await checkRefusal(probe, setting);
      learnt.harmless.add(setting);
    }
    return capabilities;
  }

  /** The rows of a query or statement. They pass through this process, so bound them. */
  async rows<Shape = ArrowRow>(query: Sql): Promise<Shape[]> {
    return (await this.ask(await this.plan(query))).rows as Shape[];
  }

  /** The columns of a table, view or subquery. An empty query, unlike an analysis call, can be interrupted. */
  async fields(from: Sql): Promise<Field[]> {
    return (await this.ask(await this.plan(sql`SELECT * FROM ${from} LIMIT 0`))).fields;
  }

  /** The URIs of the files that a query reads. Unlike any query, this shows the empty ones too. */
  async inputFiles(from: Sql): Promise<string[]> {
    return this.session.inputFiles(await this.plan(sql`SELECT * FROM ${from}`));
  }

  /** Runs a write or statement, or joins the one of that name that an earlier client left running or finished. */
  async run(name: string, work: Write | Sql): Promise<RunResult> {
    return this.named(name, await this.plan(work));
  }

  /** Waits for the operation of that name. Undefined when the server knows of none. */
  async join(name: string): Promise<RunResult | undefined> {
    return this.named(name).catch((error: unknown) => {
      if (SparkError.is(error, /OPERATION_NOT_FOUND/)) return undefined;
      throw error;
    });
  }

  /** Stops all that runs under this tag, and returns when it has ended. */
  async stop(): Promise<void> {
    await this.session.open();
    const twin = this.session.refusedSettings.has(SETTING.caseSensitive) ? [] : [this.caseSensitive()];
    for (const client of [this, ...twin]) {
      for (const id of await client.session.interrupt(this.options.tag)) {
        await client.collect(id).catch((error: unknown) => {
          if (!(error instanceof SparkError && error.isFinal)) throw error;
        });
      }
    }
  }

  /** The session's twin, in which names that differ in letter case are different names. */
  caseSensitive(): Spark {
    const settings = { ...this.options.settings, [SETTING.caseSensitive]: 'true' };
    return new Spark(this.session.channel, { ...this.options, id: derivedId(this.options.id, 'twin'), settings });
  }

  /** A session apart, for settings that other work must not see. */
  fork(name: string, settings: TextOptions): Spark {
    const id = derivedId(this.options.id, this.options.tag, name);
    const fork = new Spark(this.session.channel, {
      ...this.options,
      id,
      settings: { ...this.options.settings, ...settings },
    });
    this.finished.push(() => fork.session.release());
    return fork;
  }

  /** Call once the outcomes of `run` are stored: from then on they cannot be joined. */
  async release(): Promise<void> {
    await Promise.all(this.finished.splice(0).map((release) => release()));
  }

  /** The replies to a command that has no rows. */
  async send(command: SparkPlan['command']): Promise<ExecutePlanResponse[]> {
    const id = randomUUID();
    const replies: ExecutePlanResponse[] = [];
    try {
      for await (const reply of this.session.responses(id, { plan: { command }, tags: [this.options.tag] }))
        replies.push(reply);
      return replies;
    } finally {
      void this.session.release(id);
    }
  }

  private async plan(work: Write | Sql): Promise<SparkPlan> {
    return sparkPlan(work, await this.capabilities());
  }

  private async ask(plan: SparkPlan): Promise<RunResult> {
    const id = randomUUID();
    const outcome = await this.collect(id, plan);
    void this.session.release(id);
    return outcome;
  }

  private async named(name: string, plan?: SparkPlan): Promise<RunResult> {
    // The server refuses an id for good once it is released, so each name has a series of them.
    for (let turn = 0; ; turn++) {
      const id = derivedId(this.options.tag, name, turn);
      try {
        const outcome = await this.collect(id, plan);
        this.finished.push(() => this.session.release(id));
        return outcome;
      } catch (error) {
        if (!SparkError.is(error, /OPERATION_ABANDONED/)) throw error;
      }
    }
  }

  private async collect(id: string, plan?: SparkPlan): Promise<RunResult> {
    const outcome: RunResult = { rows: [], fields: [], counts: {} };
    try {
      for await (const response of this.session.responses(id, plan && { plan, tags: [this.options.tag] })) {
        if (response.schema) outcome.fields = decodeFields(response.schema);
        if (response.arrowBatch) outcome.rows = outcome.rows.concat(decodeRows(response.arrowBatch.data));
        for (const { name, keys, values } of response.observedMetrics)
          for (const [at, { long, double }] of values.entries()) {
            const place = /^n(\d*)$/.exec(keys[at] ?? '')?.[1] ?? (at || '');
            if ((long ?? double) !== undefined) outcome.counts[`${name}${place}`] = Number(long ?? double);
          }
        const stage = response.executionProgress?.stages.at(-1);
        if (stage) this.options.onProgress?.(Number(stage.numCompletedTasks), Number(stage.numTasks));
      }
      return outcome;
    } catch (error) {
      // A failed operation would repeat its error to whoever joined it.
      if (error instanceof SparkError && error.isFinal) await this.session.release(id);
      throw error;
    }
  }
}
