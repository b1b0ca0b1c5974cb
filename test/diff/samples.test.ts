import { expect, it } from 'vitest';
import { features } from '../schema/features.js';
import { can, describeEngines } from '../support/engines.js';
import { loadCases, samplesFor, sharedSample } from '../support/samples.js';
import { diffProject, dump } from './support.js';

describeEngines(
  'a diff of a whole schema',
  (engine) => {
    const samples = samplesFor(engine).filter((sample) => can(engine, 'everySample') || /pagila/.test(sample));
    const load = (name: string) => {
      if (name === 'features') return engine.createDatabase(features[engine.name]);
      return name === 'cases' ? loadCases(engine) : sharedSample(engine, name);
    };

    it.each(['cases', 'features', ...samples])('is empty for %s itself, and rebuilds it from nothing', async (name) => {
      const original = await load(name);
      const { ok, database } = await diffProject(engine);
      const same = { stdout: expect.stringContaining('The schemas are the same') };
      expect(await ok('diff', '--from', original.url, '--to', original.url)).toMatchObject(same);
      await ok('migrate', 'diff', 'all', '--to', original.url);
      await ok('migrate', 'up');
      expect(await dump(engine, database)).toEqual(await dump(engine, original));
      expect(await ok('diff', '--from', database.url, '--to', original.url)).toMatchObject(same);
    });
  },
  { needs: ['fixtures'] },
);
