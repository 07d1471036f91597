import type { Emit } from '../events.js';
import { describeDiagnostic, describeEvent } from '../messages.js';
import { SeenDiagnostics } from '../report-once.js';

/** The part that the tools' loggers have in common. */
export type Logger = Record<'info' | 'warn' | 'error', (message: string) => void>;

/** Passes events to a tool's logger. A build may process its sources twice, so it logs each diagnostic only once. */
export function logTo(logger: Logger, isWatching: boolean): Emit {
  const seen = new SeenDiagnostics();
  return (event) => {
    if (event.type === 'diagnostic' && event.level !== 'detail') {
      const line = `${describeDiagnostic(event).join('\n')}  [${event.code}]`;
      if (isWatching || seen.add(event)) logger[event.level](line);
    } else if (isWatching && (event.type === 'removed' || (event.type === 'image' && !event.cached))) {
      logger.info(describeEvent(event).join(' '));
    }
  };
}
