import { UnsupportedFeatureError } from '../../core/errors.js';
import type { ConnectOptions, ConnectSource } from '../../session/options.js';
import type { Session } from '../../session/session.js';

export function openMssql(_pkg: unknown, _source: ConnectSource, _options?: ConnectOptions): Session {
  throw new UnsupportedFeatureError('There is no SQL Server driver yet.');
}
