import java.io.FileInputStream;
import java.net.Socket;
import java.net.URI;
import java.security.KeyStore;
import java.security.Principal;
import java.security.PrivateKey;
import java.security.Provider;
import java.security.Security;
import java.security.cert.CertificateFactory;
import java.security.cert.X509Certificate;
import javax.net.ssl.HttpsURLConnection;
import javax.net.ssl.KeyManager;
import javax.net.ssl.SSLContext;
import javax.net.ssl.TrustManagerFactory;
import javax.net.ssl.X509KeyManager;

/** Logs in to portal.py with the token's key whose label is the argument. */
public class Login {
    public static void main(String[] arguments) throws Exception {
        String configuration = "--name=vcard\nlibrary=" + System.getenv("VCARD_PKCS11_MODULE");
        Provider provider = Security.getProvider("SunPKCS11").configure(configuration);
        Security.addProvider(provider);
        KeyStore token = KeyStore.getInstance("PKCS11", provider);
        token.load(null, "123456".toCharArray());
        KeyManager key = new OneKey(
            (PrivateKey) token.getKey(arguments[0], null), (X509Certificate) token.getCertificate(arguments[0]));

        KeyStore servers = KeyStore.getInstance("PKCS12");
        servers.load(null, null);
        try (var file = new FileInputStream(System.getenv("PORTAL_CA"))) {
            servers.setCertificateEntry("portal", CertificateFactory.getInstance("X.509").generateCertificate(file));
        }
        TrustManagerFactory trust = TrustManagerFactory.getInstance("PKIX");
        trust.init(servers);

        SSLContext tls = SSLContext.getInstance("TLS");
        tls.init(new KeyManager[] {key}, trust.getTrustManagers(), null);
        var connection = (HttpsURLConnection) URI.create(System.getenv("PORTAL_URL")).toURL().openConnection();
        connection.setSSLSocketFactory(tls.getSocketFactory());
        connection.getInputStream().transferTo(System.out);
    }

    /** Java's own key managers would pick a brainpool key, which its TLS cannot use. */
    record OneKey(PrivateKey key, X509Certificate certificate) implements X509KeyManager {
        public String chooseClientAlias(String[] types, Principal[] issuers, Socket socket) {
            return java.util.List.of(types).contains(key.getAlgorithm()) ? "card" : null;
        }
        public PrivateKey getPrivateKey(String alias) { return key; }
        public X509Certificate[] getCertificateChain(String alias) { return new X509Certificate[] {certificate}; }
        public String[] getClientAliases(String type, Principal[] issuers) { return null; }
        public String[] getServerAliases(String type, Principal[] issuers) { return null; }
        public String chooseServerAlias(String type, Principal[] issuers, Socket socket) { return null; }
    }
}
