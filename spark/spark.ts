import { randomUUID } from 'node:crypto';
import { type ArrowRow, decodeRows } from './arrow.js';
import type { Channel } from './channel.js';
import { SparkError } from './errors.js';
import type { ExecutePlanResponse } from './generated/connect_pb.js';
import { derivedId } from './ids.js';
import { type SparkPlan, sparkPlan, type Write } from './plan.js';
import { Session, type SessionOptions } from './session.js';
import { type Sql, sql, type TextOptions } from './sql.js';
import { decodeFields, type Field } from './types.js';

export interface SparkOptions extends SessionOptions {
  /** Whose work this is. Clients with the same session and tag can join and stop each other's operations. */
  tag: string;
  onProgress?: (done: number, total: number) => void;
}

export interface RunResult {
  rows: ArrowRow[];
  fields: Field[];
  /** By the names given to `counted`. */
  counts: Record<string, number>;
}

/** Spark would otherwise expand `${…}` even inside string literals. */
const LITERAL_TEXT = { 'spark.sql.variable.substitute': 'false' };

/** Runs queries and writes on behalf of one piece of work. */
export class Spark {
  readonly session: Session;
  private readonly finished: (() => Promise<void>)[] = [];

  constructor(
    channel: Channel,
    private readonly options: SparkOptions,
  ) {
    this.session = new Session(channel, { ...options, settings: { ...options.settings, ...LITERAL_TEXT } });
  }

  /** The rows of a query or statement. They pass through this process, so bound them. */
  async rows<Shape = ArrowRow>(query: Sql): Promise<Shape[]> {
    return (await this.ask(query)).rows as Shape[];
  }

  /** The columns of a table, view or subquery. An empty query, unlike an analysis call, can be interrupted. */
  async fields(from: Sql): Promise<Field[]> {
    return (await this.ask(sql`SELECT * FROM ${from} LIMIT 0`)).fields;
  }

  /** Runs a write or statement, or joins the one of that name that an earlier client left running or finished. */
  async run(name: string, work: Write | Sql): Promise<RunResult> {
    return this.named(name, sparkPlan(work));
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
    for (const client of [this, this.caseSensitive()]) {
      for (const id of await client.session.interrupt(this.options.tag)) {
        await client.collect(id).catch((error: unknown) => {
          if (!(error instanceof SparkError && error.isFinal)) throw error;
        });
      }
    }
  }

  /** The session's twin, in which names that differ in letter case are different names. */
  caseSensitive(): Spark {
    const settings = { ...this.options.settings, 'spark.sql.caseSensitive': 'true' };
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

  private async ask(query: Sql): Promise<RunResult> {
    const id = randomUUID();
    const outcome = await this.collect(id, sparkPlan(query));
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
        for (const { name, values } of response.observedMetrics)
          for (const [at, { long }] of values.entries())
            if (long !== undefined) outcome.counts[`${name}${at || ''}`] = Number(long);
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
