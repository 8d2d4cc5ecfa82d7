import { quote } from '../../model/text.js';
import type { Spark } from '../../spark/spark.js';
import { literal, type Sql, sql } from '../../spark/sql.js';
import type { Table } from '../../spark/types.js';
import { type Filter, RECORD_INDEX, REFERENCE, removesRow, type Step } from '../model/dischema.js';
import { hasField, namesOf, recordsBeyond, visible } from './columns.js';
import { FAULTS, isRejected } from './contract.js';
import { filterReasons, isKept } from './filters.js';
import { hasOrigins, withOrigins } from './origins.js';
import { type Removal, reason } from './rejects.js';
import { describeColumns, storable } from './session.js';
import { compileStep, RuleFailure } from './steps.js';

export interface Entity extends Table {
  /** The dataset that its rows come from. */
  dataset?: string;
  /** All datasets whose rows a union has mixed in it. */
  datasets?: string[];
  /** It is the copy of that dataset as it was read, or was made from it. */
  isOriginal?: boolean;
  /** It is that dataset's own entity, under whatever name, and not one made from it. */
  isOwn?: boolean;
  /** The steps since its rows were last stored. */
  depth: number;
  removals: Removal[];
  /** The rows that steps left out since it was made from another entity. They are removals if it takes that one's place. */
  omissions: Removal[];
}

const aside = (removal: Removal): Removal => ({ ...removal, isAside: true });

/** What was set aside counts only for the records that are neither in the output nor removed otherwise. */
function onceEach(removals: Removal[], output: Table): Removal[] {
  const isIndexed = ({ fields }: Table): boolean => hasField(fields, RECORD_INDEX);
  return removals.map((removal, at) => {
    const others = [output, ...removals.filter(({ isAside }, other) => !isAside || other < at)].filter(isIndexed);
    if (!removal.isAside || !isIndexed(removal) || others.length === 0) return removal;
    const otherRows = others.map(({ rows }) => rows);
    return { ...removal, rows: sql`(${recordsBeyond(removal.rows, otherRows)})` };
  });
}

/** The entities of a submission, as plans that the rules change. */
export class Entities {
  readonly named = new Map<string, Entity>();
  /** Those that were removed or replaced. */
  private readonly gone: [string, Entity][] = [];

  constructor(
    private readonly spark: Spark,
    private readonly hasRows: boolean,
  ) {}

  set(name: string, entity: Table & Partial<Entity>): void {
    this.named.set(name, { depth: 0, removals: [], omissions: [], ...entity });
  }

  get(name: string): Entity {
    return this.named.get(name) as Entity;
  }

  private remove(name: string): void {
    if (this.named.has(name)) this.gone.push([name, this.get(name)]);
    this.named.delete(name);
  }

  /** The entity without the rows that the contract rejected. */
  private cleared(entity: Entity): Entity {
    if (!hasField(entity.fields, FAULTS)) return entity;
    const where = (test: Sql): Sql => sql`(SELECT * FROM ${entity.rows} WHERE ${test})`;
    const removal = { fields: entity.fields, rows: where(isRejected) };
    return { ...entity, rows: where(sql`NOT ${isRejected}`), removals: [...entity.removals, removal] };
  }

  async apply(step: Step, source = this.get(step.entity)): Promise<void> {
    const { spark, hasRows } = this;
    const { operation, entity: name, newEntity = name } = step;
    if (operation === 'remove_entity') return this.remove(name);
    if (operation === 'rename' || operation === 'copy') {
      if (newEntity === name) return;
      if (operation === 'rename') this.named.delete(name);
      this.remove(newEntity);
      return this.set(newEntity, operation === 'copy' ? { ...source, isOwn: false, removals: [] } : source);
    }
    const target = 'target' in step ? this.get(step.target) : source;
    const mixes = operation === 'union' && (source.dataset !== target.dataset || [source, target].some(hasOrigins));
    const sides = mixes ? { source: withOrigins(source), target: withOrigins(target) } : { source, target };
    const { query, dropped } = await compileStep(step, { spark, hasRows, ...sides });
    const rows = sql`(${query})`;
    const fields = await describeColumns(spark, rows);
    const twice = fields.find((field, at) => hasField(fields.slice(0, at), field.name));
    if (twice) throw new RuleFailure(`it makes two columns named ${quote(twice.name)}`);
    const why = reason(literal(step.name), literal(`The step "${step.name}" left it out.`), sql`NULL`, 'step');
    const leftOut = dropped ? [{ rows: sql`(${dropped})`, fields: source.fields, reasons: sql`array(${why})` }] : [];
    const datasets = mixes ? [source, target].flatMap((side) => side.datasets ?? side.dataset ?? []) : source.datasets;
    const made = { ...source, rows, fields, datasets, depth: Math.max(source.depth, target.depth) + 1 };
    const omissions = [...source.omissions, ...leftOut];
    if (newEntity !== name) {
      this.remove(newEntity);
      return this.set(newEntity, { ...made, isOwn: false, removals: [], omissions });
    }
    // Once records are merged, a rejected one could not be taken out any more.
    if (source.isOwn && hasField(source.fields, FAULTS) && !hasField(fields, FAULTS) && source === this.get(name))
      return this.apply(step, this.cleared(source));
    this.set(name, source.isOwn ? { ...made, removals: [...source.removals, ...leftOut] } : { ...made, omissions });
  }

  /** `validated` has the entity's rows with their verdicts. */
  filter(name: string, filters: readonly Filter[], validated: Sql): void {
    const entity = this.get(name);
    const removal = {
      ...entity,
      rows: sql`(SELECT * FROM ${validated} WHERE NOT ${isKept(filters)})`,
      reasons: filterReasons(filters),
    };
    this.named.set(name, {
      ...entity,
      depth: 0,
      rows: sql`(SELECT ${namesOf(entity.fields)} FROM ${validated} WHERE ${isKept(filters)})`,
      removals: [...entity.removals, ...(filters.some(removesRow) ? [removal] : [])],
    });
  }

  /**
   * Where the rules removed a dataset's own entity, those that were made from it are all that is left of its rows. So
   * they lose the rejected ones, and one that alone takes its place becomes its own.
   */
  private succeed(): void {
    for (const gone of this.gone.filter(([, { isOwn }]) => isOwn)) {
      const { dataset } = gone[1];
      const heirs = [...this.named].filter(
        ([name, each]) =>
          each.dataset === dataset && (name === dataset || !each.isOriginal) && hasField(each.fields, FAULTS),
      );
      const [only, ...others] = heirs.some(([name]) => name === dataset)
        ? heirs.filter(([name]) => name === dataset)
        : heirs;
      if (only && others.length === 0) {
        const [name, heir] = only;
        this.set(name, { ...heir, isOwn: true, removals: [...heir.omissions.map(aside), ...heir.removals] });
      } else {
        gone[1] = this.cleared(gone[1]);
        for (const [name, heir] of heirs) this.set(name, { ...this.cleared(heir), removals: heir.removals });
      }
    }
  }

  /** Takes out what the contract rejected. Returns what is left and what was removed, by name. `mixed` has the outputs that have origins, with those. */
  finish(): { outputs: Map<string, Entity>; removals: Map<string, Removal[]>; mixed: Map<string, Entity> } {
    const mixed = new Map<string, Entity>();
    const outputs = new Map<string, Entity>();
    const removals = new Map<string, Removal[]>();
    this.succeed();
    for (const [name, entity] of this.named) {
      const last = entity.isOwn || entity.dataset === name ? this.cleared(entity) : entity;
      if (!name.startsWith(REFERENCE)) outputs.set(name, { ...last, ...storable(last.rows, visible(last.fields)) });
      if (hasOrigins(last)) mixed.set(name, last);
    }
    for (const [name, { dataset, removals: own }] of this.gone) {
      const isReplaced = outputs.get(name)?.dataset === dataset;
      if (own.length) removals.set(name, [...(removals.get(name) ?? []), ...(isReplaced ? own.map(aside) : own)]);
    }
    for (const [name, output] of outputs) {
      const all = [...(removals.get(name) ?? []), ...output.removals];
      if (all.length) removals.set(name, onceEach(all, output));
    }
    return { outputs, removals, mixed };
  }
}
