import { access, constants } from 'node:fs/promises';
import { dirname } from 'node:path';
import { sql } from 'kysely';
import { Store } from '../../governance/store.js';
import { configure } from '../../workers/config.js';
import { withStore } from '../store.js';
import { type Link, tryLink } from './link.js';
import { findMissing } from './missing-folders.js';

export const tryStore = (): Promise<Link> =>
  tryLink('store', {
    peer: () => 'The store',
    async run() {
      const { store } = configure();
      const { name } = new Store(store);
      // It takes the right to write, and changes nothing.
      if (await withStore((db) => db.deleteFrom('loads').where(sql<boolean>`1 = 0`).execute())) return name;
      const folder = dirname(findMissing(store).at(-1) ?? store);
      await access(`${folder}/`, constants.W_OK).catch(() => {
        throw new Error(`${name} cannot be made, since ${folder} is no folder that this user can write.`);
      });
      return `${name}, which the first load will make`;
    },
    remedy: () => 'Set WEIR_STORE to a file or a PostgreSQL database that the worker can write.',
  });
