"""QGIS's proxy, as variables for the program's GDAL. So a password is in no command line and no log."""

from __future__ import annotations

from urllib.parse import quote, urlsplit

from qgis.core import QgsNetworkAccessManager
from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtNetwork import QNetworkProxy, QNetworkProxyFactory, QNetworkProxyQuery


def proxy_variables(arguments: list[str]) -> dict[str, str]:
    """Empty if QGIS has no proxy. The system's proxy is that for the first address among `arguments`."""
    manager = QgsNetworkAccessManager.instance()
    proxy = manager.fallbackProxy()
    if manager.useSystemProxy():
        addresses = [word[word.index("http") :] for word in arguments if "http://" in word or "https://" in word]
        found = addresses and QNetworkProxyFactory.systemProxyForQuery(QNetworkProxyQuery(QUrl(addresses[0])))
        proxy = found[0] if found else proxy
    if not proxy.hostName():
        return {}
    scheme = "socks5h" if proxy.type() == QNetworkProxy.ProxyType.Socks5Proxy else "http"
    variables = {"GDAL_HTTP_PROXY": f"{scheme}://{proxy.hostName()}:{proxy.port()}"}
    if proxy.user():
        # libcurl decodes both parts, so either may have a colon.
        variables["GDAL_HTTP_PROXYUSERPWD"] = f"{quote(proxy.user(), safe='')}:{quote(proxy.password(), safe='')}"
        variables["GDAL_PROXY_AUTH"] = "ANY"
    hosts = [urlsplit(start if "://" in start else f"//{start}").hostname for start in manager.noProxyList()]
    if any(hosts):
        variables["no_proxy"] = ",".join(filter(None, hosts))
    return variables
