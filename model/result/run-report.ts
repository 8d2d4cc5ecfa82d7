import type { Stop } from '../run/run.js';
import type { Result } from './result.js';

/** A recorded run of any kind. One that stopped early lacks most of a result. */
export interface RunSummary extends Partial<Omit<Result, 'status'>> {
  kind: string;
  loadId: string;
  status: Result['status'] | Stop['status'];
  startedAt: string;
  finishedAt: string;
  /** Of a pipeline. */
  assets?: AssetSummary[];
  /** Of a submission. */
  metadata?: Record<string, unknown>;
  stages?: { stage: string; status: string; finishedAt: string }[];
  report?: string;
}

export interface AssetSummary extends Pick<Result, 'loadId' | 'rows' | 'reason'> {
  name: string;
  status: Result['status'] | 'failed' | 'skipped';
  after: string[];
}

/** All that the report of a run shows. */
export interface RunReport {
  run: RunSummary;
  /** This run and those before it, the oldest first. For a stream, its latest batches. */
  trend: RunSummary[];
  /** Of a stream: how many it has had. */
  batches?: number;
  /** By the rule's name: what a row that breaks it is like. */
  faults: Map<string, string>;
  /** The loads of a pipeline's assets, by their names. */
  parts: Map<string, RunReport>;
}
