import { expect, test } from 'vitest';
import { createProject } from '../../support/project.js';
import { html } from '../../support/site.js';

test('a video that the site lacks gets a warning with the fix, and one that it has or cannot know gets none', async () => {
  const videos = [
    '<video src="/img/clip.MOV"></video>',
    '<video><source src="/img/clip.mp4"></video>',
    '<video src="/Intro.mp4#t=2"></video>',
    '<video src="/intro.webm"></video>',
    '<video src="/intro.mp4?v=2"></video>',
    '<video src="https://other.example/a.mp4"></video><video src="/stream/42"></video><video></video>',
  ];
  const project = createProject({
    'src/img/clip.MOV': 'a clip',
    'dist/intro.mp4': 'a clip',
    'dist/index.html': html(videos.join('\n')),
  });
  const { ok, diagnostics } = await project.check();
  expect(ok, 'the check passes').toBe(true);
  const warning = (message) => ({ level: 'warn', code: 'missing-video', message: expect.stringMatching(message) });
  expect(diagnostics).toMatchObject([
    warning(/^img\/clip\.MOV does not exist.*video: true/),
    warning(/^img\/clip\.mp4 does not exist.*video: true/),
    warning(/^Intro\.mp4 does not exist\. Did you mean intro\.mp4\?/),
    warning(/^intro\.webm does not exist\. Did you mean intro\.mp4\?/),
  ]);
  expect(diagnostics[1].line, 'the line of the second video').toBe(diagnostics[0].line + 1);
});
