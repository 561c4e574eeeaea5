import java.io.FileInputStream;
import java.security.cert.*;
import java.util.*;

/** Checks a certificate and its CA with Java's PKIX, asking the OCSP responder that each names. */
public class CheckCertificate {
    public static void main(String[] files) throws Exception {
        if (files.length != 3) {
            System.err.println("usage: CheckCertificate CERTIFICATE CAS ROOTS");
            System.exit(2);
        }
        var target = new X509CertSelector();
        target.setCertificate(read(files[0]).get(0));
        var anchors = new HashSet<TrustAnchor>();
        read(files[2]).forEach(root -> anchors.add(new TrustAnchor(root, null)));
        var parameters = new PKIXBuilderParameters(anchors, target);
        parameters.addCertStore(CertStore.getInstance("Collection", new CollectionCertStoreParameters(read(files[1]))));

        // The path is built first, since the builder would not tell why it has refused one.
        parameters.setRevocationEnabled(false);
        var path = CertPathBuilder.getInstance("PKIX", "SUN").build(parameters).getCertPath();
        // Bouncy Castle's validator refuses a responder whose only key usage is nonRepudiation, as the TI's is.
        var validator = CertPathValidator.getInstance("PKIX", "SUN");
        var ocsp = (PKIXRevocationChecker) validator.getRevocationChecker();
        ocsp.setOptions(Set.of(PKIXRevocationChecker.Option.NO_FALLBACK));
        parameters.addCertPathChecker(ocsp);
        try {
            validator.validate(path, parameters);
            System.out.println("good");
        } catch (CertPathValidatorException refusal) {
            System.out.println(refusal.getReason() + ": " + refusal.getMessage());
            System.exit(1);
        }
    }

    static List<X509Certificate> read(String file) throws Exception {
        try (var stream = new FileInputStream(file)) {
            var found = CertificateFactory.getInstance("X.509").generateCertificates(stream);
            return found.stream().map(X509Certificate.class::cast).toList();
        }
    }
}
