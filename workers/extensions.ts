import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { DataConverter, PayloadCodec } from '@temporalio/common';
import type { Services } from '../load/context/context.js';
import { BadRequest } from '../model/errors.js';
import { messageOf } from '../model/text.js';
import type { WeirOptions } from './config.js';
import { environment } from './environment.js';

type Registered = Pick<
  WeirOptions,
  'strategies' | 'interventions' | 'checkFunctions' | 'locators' | 'sparkHeaders' | 'removeFolder'
>;

/** What the module of the setting `extensions` exports, for the ready-made worker and the commands. */
export async function loadExtensions(): Promise<{ registered: Registered; dataConverter?: DataConverter }> {
  const path = environment().WEIR_EXTENSIONS;
  if (!path) return { registered: {} };
  const exported: Registered & { payloadCodecs?: PayloadCodec[] } = await import(
    pathToFileURL(resolve(path)).href
  ).catch((error: unknown) => {
    throw new BadRequest(`extensions: ${path} cannot be loaded: ${messageOf(error)}`);
  });
  const { strategies, interventions, checkFunctions, locators, sparkHeaders, removeFolder, payloadCodecs } = exported;
  return {
    registered: { strategies, interventions, checkFunctions, locators, sparkHeaders, removeFolder },
    dataConverter: payloadCodecs && { payloadCodecs },
  };
}

/** For reading files without running them. A module may need a secret that only a run has, and then a run says so. */
export async function loadLocalCode(): Promise<Pick<Services, 'checkFunctions' | 'locators'>> {
  const { checkFunctions = {}, locators = {} } = (await loadExtensions().catch(() => undefined))?.registered ?? {};
  return { checkFunctions: new Map(Object.entries(checkFunctions)), locators: new Map(Object.entries(locators)) };
}
