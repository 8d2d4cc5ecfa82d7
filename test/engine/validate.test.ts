import { beforeEach, expect, test, vi } from 'vitest';
import { fingerprintRule } from '../../engine/targets/fingerprint.js';
import { redetectUnclearFormats } from '../../engine/text/recount.js';
import { redetect } from '../../engine/text/redetect.js';
import { scanRows } from '../../engine/validation/row-scan.js';
import { validate } from '../../engine/validation/validate.js';
import { readChecks } from '../../formats/dqx/checks.js';
import { sorted } from '../../formats/reading.js';
import { NO_CONTRACT } from '../../model/contract/contract.js';

vi.mock('../../engine/text/redetect.js', async (original) => ({
  ...(await original()),
  redetect: vi.fn(),
}));
vi.mock('../../engine/text/recount.js', async (original) => ({
  ...(await original()),
  redetectUnclearFormats: vi.fn(),
}));
vi.mock('../../engine/validation/row-scan.js', async (original) => ({
  ...(await original()),
  scanRows: vi.fn(async (_workspace, _name, plan) => ({ plan, rows: { read: 0 }, failedRows: [], counts: {} })),
}));
beforeEach(() => vi.resetAllMocks());

const workspace = { spark: { fields: async () => [] } };
const snapshot = { format: 'staged', path: '/staged', columns: [{ name: 'a', type: 'string' }] };
const options = { name: 'target', extraColumns: 'keep', samples: 0, now: 0 };

test('only a scan that misread the snapshot moves on the scratch name', async () => {
  redetectUnclearFormats.mockResolvedValueOnce(snapshot);
  redetect.mockResolvedValueOnce(snapshot).mockResolvedValueOnce(snapshot);
  await validate(workspace, snapshot, undefined, options);
  expect(scanRows.mock.calls.map(([, name]) => name)).toEqual(['target', 'target1', 'target2']);
});

test.for([redetect, redetectUnclearFormats])('detection that never ends is a failure', async (step) => {
  step.mockResolvedValue(snapshot);
  await expect(validate(workspace, snapshot, undefined, options)).rejects.toThrow('does not come to an end');
});

test("the plan completes the rules of calls, and leaves the contract's as they are", async () => {
  const entry = { check: { function: 'is_not_less_than', arguments: { column: 'a', limit: 0 } } };
  const contract = { ...NO_CONTRACT, rules: sorted(readChecks([entry], {})).rules };
  const before = structuredClone(contract);
  const { plan } = (await validate(workspace, snapshot, contract, { ...options, rerouted: true })).rowScan;
  expect(plan.rules.slice(-2)).toMatchObject([
    { members: [['a']], check: { fault: expect.stringMatching(/, or is no number$/) } },
    { name: 'rerouted' },
  ]);
  expect(plan.calls.rules).toMatchObject([{ index: plan.rules.length - 2 }]);
  expect(contract).toEqual(before);
});

test('a fingerprint depends neither on the order of fields nor on others than those listed', () => {
  const rule = { name: 'a', severity: 'error', members: [['a']], check: { kind: 'bound', operator: '>', limit: '0' } };
  const check = { limit: '0', note: 1, operator: '>', kind: 'bound' };
  expect(fingerprintRule({ note: 1, ...rule, check })).toBe(fingerprintRule(rule));
  expect(fingerprintRule({ ...rule, check: { ...check, limit: '1' } })).not.toBe(fingerprintRule(rule));
});
