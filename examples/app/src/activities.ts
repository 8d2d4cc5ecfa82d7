import { appendFile } from 'node:fs/promises';

export async function announce(message: string): Promise<void> {
  await appendFile('announcements.txt', `${message}\n`);
}
