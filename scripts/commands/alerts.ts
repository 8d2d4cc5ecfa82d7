import { randomUUID } from 'node:crypto';
import { sendAlert } from '../../governance/alerts/send.js';
import { now } from '../../governance/tables.js';
import type { Alert } from '../../model/alerts/alert.js';
import { BadRequest } from '../../model/errors.js';
import { suggest } from '../../model/parse-input.js';
import { messageOf, quote, shorten, valuesOf } from '../../model/text.js';
import { configure } from '../../workers/config.js';
import { EXIT, printable } from '../terminal/progress.js';

export default async function testAlert(name: string, { json }: { json?: boolean }): Promise<number> {
  const { alerts } = configure();
  const receiver = valuesOf(alerts)(name);
  if (!receiver)
    throw new BadRequest(
      `The settings have no receiver ${quote(name)} under alerts${suggest(name, Object.keys(alerts))}`,
    );
  const incident = randomUUID();
  const hears = shorten(`${quote(name)} hears of ${receiver.on.join(', ')} in ${receiver.datasets.join(', ')}.`, 350);
  const trial: Alert = {
    id: `${incident}-1`,
    incident,
    event: 'test',
    troubles: [],
    dataset: 'test',
    at: now(),
    title: 'A trial message from Weir',
    lines: [`Nothing is wrong. ${hears}`],
  };
  try {
    await sendAlert(receiver, trial);
    // PagerDuty would keep it open.
    if (receiver.type === 'pagerduty') await sendAlert(receiver, { ...trial, event: 'resolved' });
  } catch (error) {
    if (error instanceof BadRequest) throw new BadRequest(`alerts.${name}.${error.message}`);
    throw new Error(`The trial message was not sent to ${quote(name)}: ${messageOf(error)}`);
  }
  console.log(
    json
      ? JSON.stringify({ receiver: name, id: trial.id }, null, 2)
      : printable(`${quote(name)} has taken a trial message.`),
  );
  return EXIT.ok;
}
