import { readFileSync } from 'node:fs';
import { fileFailure, type Problem } from '../diagnostic.js';
import type { RasterFormat } from '../formats.js';
import type { ImageHeader } from '../image/header.js';
import type { HeaderCommand, RenderCommand } from '../image/protocol.js';
import { type EncodeRequest, STAGES } from '../image/targets.js';
import type { Session } from '../session.js';

export interface Inspection {
  header?: ImageHeader;
  output?: Buffer;
  problem?: Problem;
}

type Work = Omit<HeaderCommand, 'input' | 'pixelLimit'> | Omit<RenderCommand, 'input' | 'pixelLimit'>;

/** Has a worker read a file. It goes past the cache, since a check writes nothing. */
function inspect({ pool, settings, signal }: Session, file: string, work: Work): Promise<Inspection> {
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
        if (reply.type === 'done') resolve({ ...result, header: reply.header });
        if (reply.type === 'failed') resolve({ problem: reply.problem });
      },
    });
  });
}

export function inspectHeader(session: Session, file: string, request: EncodeRequest): Promise<Inspection> {
  return inspect(session, file, { type: 'header', request });
}

export async function renderPreview(
  session: Session,
  file: string,
  request: EncodeRequest,
  variant: { format: RasterFormat; width: number },
): Promise<Buffer | undefined> {
  const { output } = await inspect(session, file, {
    type: 'render',
    request: { ...request, variants: [variant], isAdopted: true },
    stages: STAGES,
    have: [],
    keep: false,
    lanes: 1,
  });
  return output;
}
