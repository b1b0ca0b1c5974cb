import { afterAll } from 'vitest';
import { dropCreated } from './databases.js';
import { removeScratchFolders } from './paths.js';

afterAll(async () => {
  await dropCreated();
  removeScratchFolders();
});
