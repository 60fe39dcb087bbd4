import { acceptOffer, answerDownload, DOWNLOAD_ROUTE, type DownloadOffer } from './downloads.ts';
import { scope } from './scope.ts';

/** `ping` does nothing but keep this worker alive. */
export type ServiceMessage = { offer: DownloadOffer } | 'ping';

scope.addEventListener('activate', (event) => event.waitUntil(scope.clients.claim()));

scope.addEventListener('message', (event) => {
  const message = event.data as ServiceMessage;
  if (typeof message === 'object') acceptOffer(message.offer, event.ports);
});

scope.addEventListener('fetch', (event) => {
  const url = new URL(event.request.url);
  if (url.origin === location.origin && url.pathname.startsWith(DOWNLOAD_ROUTE))
    event.respondWith(answerDownload(url));
});
