import { accessSync, constants, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import os from 'node:os';
import path from 'node:path';
import type { Browser } from 'playwright-core';
import { ImgpipeError, messageOf } from '../diagnostic.js';

const COMMANDS = [
  'chromium',
  'chromium-browser',
  'google-chrome',
  'google-chrome-stable',
  'microsoft-edge',
  'microsoft-edge-stable',
];
const MAC_APPS = ['Google Chrome', 'Microsoft Edge', 'Chromium'];
const WINDOWS_PROGRAMS = [
  'Google/Chrome/Application/chrome.exe',
  'Microsoft/Edge/Application/msedge.exe',
  'Chromium/Application/chrome.exe',
];
const INSTALL: Partial<Record<NodeJS.Platform, string>> = {
  darwin: 'brew install --cask google-chrome',
  win32: 'winget install Google.Chrome',
};

/** Chromium reads only the last such list, so this one repeats those of Playwright's that matter here. */
const UNWANTED = [
  // Each window would render an address bar's menu, for about a second of CPU time.
  ...['WebUIOmniboxPopup', 'WebUIOmniboxAimPopup'],
  // These call the browser's maker when it starts.
  ...[
    'OptimizationHints',
    'NetworkTimeServiceQuerying',
    'AimEnabled',
    'PreconnectToSearch',
    'MediaRouter',
    'Translate',
  ],
  ...[
    'HttpsUpgrades',
    'HttpsFirstBalancedModeAutoEnable',
    'DestroyProfileOnBrowserClose',
    'AvoidCorsURLLoaderRestartOnRedirect',
  ],
  ...['TcpPortRandomizationWin', 'msForceBrowserSignIn', 'msEdgeUpdateLaunchServicesPreferredVersion'],
];

function isProgram(file: string): boolean {
  try {
    accessSync(file, constants.X_OK);
    return statSync(file).isFile();
  } catch {
    return false;
  }
}

function usualPlaces(): string[] {
  const { PATH = '', LOCALAPPDATA, PROGRAMFILES, 'PROGRAMFILES(X86)': programFiles32 } = process.env;
  const within = (folders: (string | undefined)[], names: string[]): string[] =>
    names.flatMap((name) => folders.flatMap((folder) => (folder ? [path.join(folder, name)] : [])));
  if (process.platform === 'win32') return within([PROGRAMFILES, programFiles32, LOCALAPPDATA], WINDOWS_PROGRAMS);
  const apps = process.platform === 'darwin' ? MAC_APPS.map((name) => `${name}.app/Contents/MacOS/${name}`) : [];
  return [
    ...within(['/Applications', path.join(os.homedir(), 'Applications')], apps),
    ...within(PATH.split(path.delimiter), COMMANDS),
  ];
}

function findBrowser(): string {
  const { CHROME_PATH } = process.env;
  const found = (CHROME_PATH ? [CHROME_PATH] : usualPlaces()).find(isProgram);
  if (found) return found;
  const install = `Run \`${INSTALL[process.platform] ?? 'sudo apt-get install chromium'}\``;
  throw new ImgpipeError(
    'browser-missing',
    CHROME_PATH
      ? `is named by CHROME_PATH, and is no program. Correct that variable, or unset it. To get a browser: ${install}.`
      : `Measuring needs Chrome, Edge or Chromium, and none was found. ${install}, or name the program in CHROME_PATH.`,
    CHROME_PATH || undefined,
  );
}

/** Beside imgpipe, or else in the project, as when imgpipe runs through npx. */
function findPlaywright(cwd: string): string {
  for (const from of [import.meta.url, path.join(cwd, 'package.json')]) {
    try {
      return createRequire(from).resolve('playwright-core');
    } catch {}
  }
  throw new ImgpipeError(
    'browser-missing',
    'Measuring needs playwright-core. Run `npm install --save-dev playwright-core`. It downloads no browser.',
  );
}

/** Throws at once if a part is missing. The function that it returns starts the browser. */
export function locateBrowser(cwd: string): () => Promise<Browser> {
  const [playwright, executablePath] = [findPlaywright(cwd), findBrowser()];
  return async () => {
    const { chromium }: typeof import('playwright-core') = createRequire(import.meta.url)(playwright);
    try {
      // The library never ends the process, and Playwright's own signal handlers would.
      return await chromium.launch({
        executablePath,
        args: ['--force-webrtc-ip-handling-policy=disable_non_proxied_udp', `--disable-features=${UNWANTED.join()}`],
        handleSIGINT: false,
        handleSIGTERM: false,
        handleSIGHUP: false,
      });
    } catch (error) {
      const [cause] = messageOf(error).split('\n');
      throw new ImgpipeError(
        'browser-missing',
        `did not start (${cause}). Run it once yourself to see why, or name another browser in CHROME_PATH.`,
        executablePath,
      );
    }
  };
}
