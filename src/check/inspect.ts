import { readFileSync } from 'node:fs';
import { fileFailure, type Problem } from '../diagnostic.js';
import type { ImageHeader } from '../image/header.js';
import type { ProbeRequest, RenderRequest } from '../image/protocol.js';
import type { Session } from '../session.js';

export interface Inspection {
  probe?: ImageHeader;
  output?: Buffer;
  problem?: Problem;
}

type Work = Omit<ProbeRequest, 'input' | 'pixelLimit'> | Omit<RenderRequest, 'input' | 'pixelLimit'>;

/** Has a worker read a file. It goes past the cache, since a check writes nothing. */
export function inspect({ pool, settings, signal }: Session, file: string, work: Work): Promise<Inspection> {
  return new Promise((resolve) => {
    const result: Inspection = {};
    pool.add({
      rank: 0,
      isUrgent: false,
      prepare: () => {
        try {
          if (!signal?.aborted) return { ...work, input: readFileSync(file), pixelLimit: settings.limits.pixels };
        } catch (error) {
          result.problem = fileFailure('read', file, error);
        }
        resolve(result);
        return undefined;
      },
      onReply: (reply) => {
        if (reply.type === 'output') result.output = reply.bytes;
        if (reply.type === 'done') resolve({ ...result, probe: reply.probe });
        if (reply.type === 'failed') resolve({ problem: reply.problem });
      },
    });
  });
}
