# Turns memberroles.schema into LDIF: awk -v to=openldap|389|ad -f convert.awk memberroles.schema

/^#/ { next }
/^objectidentifier/ { macro = $2 ":"; arc = $3 "."; next }
/^[a-z]/ { kind[++count] = $1; $1 = "" }
count > 0 { text[count] = text[count] " " $0 }

# The word, quoted text or list that follows a keyword.
function after(definition, keyword) {
    if (keyword != "DESC")
        sub(/DESC '[^']*'/, "", definition)
    if (!match(definition, " " keyword " ('[^']*'|\\([^)]*\\)|[^ ]+)"))
        return ""
    definition = substr(definition, RSTART + length(keyword) + 2, RLENGTH - length(keyword) - 2)
    gsub(/^['(] ?| ?[')]$/, "", definition)
    return definition
}

function each(attribute, list,    names, n, i) {
    n = split(list, names, / \$ /)
    for (i = 1; i <= n; i++)
        print attribute ": " names[i]
}

function ad_entry(definition, class, id,    words) {
    split(definition, words, " ")
    print "dn: CN=" after(definition, "NAME") ",CN=Schema,CN=Configuration,DC=X"
    print "changetype: add"
    print "objectClass: " class
    print id ": " words[2]
    print "lDAPDisplayName: " after(definition, "NAME")
    print "adminDescription: " after(definition, "DESC")
}

function ad_attribute(definition,    syntax, parts) {
    syntax = after(definition, "SYNTAX")
    sub(/.*\./, "", syntax)
    if (!(syntax in ad_syntaxes)) {
        print "convert.awk: no Active Directory syntax for " definition > "/dev/stderr"
        exit 1
    }
    split(ad_syntaxes[syntax], parts, " ")
    ad_entry(definition, "attributeSchema", "attributeID")
    print "attributeSyntax: " parts[1]
    print "oMSyntax: " parts[2]
    print "isSingleValued: " (definition ~ /SINGLE-VALUE/ ? "TRUE" : "FALSE") "\n"
}

function ad_class(definition) {
    ad_entry(definition, "classSchema", "governsID")
    print "subClassOf: " after(definition, "SUP")
    print "objectClassCategory: " (definition ~ / AUXILIARY/ ? 3 : definition ~ / ABSTRACT/ ? 2 : 1)
    print "rDNAttID: cn"
    each("mustContain", after(definition, "MUST"))
    each("mayContain", after(definition, "MAY"))
    if (definition ~ / STRUCTURAL/) {
        each("possSuperiors", "organizationalUnit $ container $ domainDNS")
        # Domain Admins and the system may do anything; authenticated users may read.
        print "defaultSecurityDescriptor: D:(A;;RPWPCRCCDCLCLORCWOWDSDDTSW;;;DA)" \
            "(A;;RPWPCRCCDCLCLORCWOWDSDDTSW;;;SY)(A;;RPLCLORC;;;AU)"
    }
    print ""
}

function ad_refresh() {
    print "dn:\nchangetype: modify\nadd: schemaUpdateNow\nschemaUpdateNow: 1\n-\n"
}

END {
    ad_syntaxes[7] = "2.5.5.8 1"
    ad_syntaxes[12] = "2.5.5.1 127"
    ad_syntaxes[15] = "2.5.5.12 64"
    ad_syntaxes[24] = "2.5.5.11 24"
    ad_syntaxes[26] = "2.5.5.5 22"
    ad_syntaxes[27] = "2.5.5.9 2"
    if (to == "openldap")
        print "dn: cn=memberroles,cn=schema,cn=config\nobjectClass: olcSchemaConfig\ncn: memberroles"
    else if (to == "389")
        print "dn: cn=schema"
    else
        print "# Replace DC=X with the DN of the forest's root domain.\n"
    for (pass = 1; pass <= 2; pass++) {
        for (i = 1; i <= count; i++) {
            if ((kind[i] == "attributetype") != (pass == 1))
                continue
            definition = text[i]
            gsub(/[ \t]+/, " ", definition)
            gsub(/^ | $/, "", definition)
            sub(macro, arc, definition)
            if (to == "openldap")
                print (pass == 1 ? "olcAttributeTypes: " : "olcObjectClasses: ") definition
            else if (to == "389")
                print (pass == 1 ? "attributeTypes: " : "objectClasses: ") definition
            else if (pass == 1)
                ad_attribute(definition)
            else
                ad_class(definition)
            if (to == "ad" && definition ~ / ABSTRACT/)
                ad_refresh()
        }
        if (to == "ad")
            ad_refresh()
    }
}
